import { MOST_ISSUES } from '../action/error'
import { exceeded } from '../catalogue/limits'
import {
  type At,
  type CallStep,
  deferredIn,
  into,
  isComputation,
  type Program,
  RESULT,
  STEP_ID_PATTERN,
  type Step,
} from '../program/program'
import { skippableBy } from '../program/skipping'
import { influenced } from '../shape/flows'
import { EVERY, shapeAfter } from '../shape/path'
import { typeName } from '../shape/print'
import { STRING, UNTRUSTED } from '../shape/shape'
import { clip, quote } from '../shape/text'
import { type Dictionary, isObject, isPlain, once } from '../shape/values'
import { EXPRESSION_KEY, isExpressionForm } from '../shape/wire'
import { callStep } from './call-step'
import { readAction, readParams } from './check-call'
import { readCondition } from './check-when'
import { found } from './messages'
import { PlanScope } from './plan-scope'
import type { Reader } from './reader'

const STEP_ID = new RegExp(STEP_ID_PATTERN)

const CALL_KEYS = ['id', 'each', 'when', 'call']
const STEP_KEYS = [...CALL_KEYS, 'let']

const isGiven = (value: unknown): boolean => value !== undefined && value !== null

/** `each`, `when` and `let` take an expression as plain text. Mending takes it out of the `_expr` that it has elsewhere. */
function unwrap({ catalogue, findings }: Reader, node: unknown, at: At): unknown {
  const text = catalogue.language && isPlain(node) && isExpressionForm(node) ? node[EXPRESSION_KEY] : undefined
  return findings.mode === 'mend' && typeof text === 'string'
    ? findings.repair(at, text, `Took the expression out of its ${EXPRESSION_KEY}`)
    : node
}

function readEach(reader: Reader, scope: PlanScope, node: unknown, at: At): CallStep['each'] {
  const { findings } = reader
  const text = unwrap(reader, node, at)
  const each = scope.isPath(text) ? scope.resolve(text, at, '', 'each') : scope.compute(text, at, 'let')
  const shape = each && shapeAfter(each.shape, EVERY)
  if (each && !shape)
    findings.add(
      'type_mismatch',
      at,
      () => `"each" needs a list, but ${clip(each.text, 200)} is ${typeName(each.shape)}.`,
    )
  scope.item = { from: 'item', shape, isComputed: each && (isComputation(each) || each.isComputed) }
  return each
}

function readWhen(reader: Reader, scope: PlanScope, given: unknown, at: At): CallStep['when'] {
  const node = unwrap(reader, given, at)
  // A condition's object that a model wrote inside a string is read as that object.
  const isCondition = isObject(node) ? !isExpressionForm(node) : typeof node === 'string' && /^\s*\{\s*"/.test(node)
  if (isCondition || !reader.catalogue.language) return readCondition(reader, scope, node, at)
  const when = scope.compute(node, at, 'condition')
  scope.narrowed = when?.expression.narrowed
  return when
}

/** Whether a step may have this id. */
function readId({ findings }: Reader, scope: PlanScope, id: unknown, at: At): id is string {
  if (typeof id !== 'string' || !STEP_ID.test(id) || id === 'item') {
    if (isGiven(id) && id !== '' && typeof id !== 'object' && scope.badIds.length < MOST_ISSUES)
      scope.badIds.push(String(id))
    findings.add(
      'invalid_value',
      at,
      () => `Expected an id of letters, digits, _ and -, other than "item"; found ${found(id)}.`,
    )
    return false
  }
  if (scope.isTaken(id))
    findings.add('duplicate_id', at, () => `An earlier step has the id ${quote(id)}; give each step its own.`)
  return true
}

function readCall(
  reader: Reader,
  scope: PlanScope,
  steps: readonly Step[],
  given: Dictionary,
  at: At,
): Step | undefined {
  const loops = isGiven(given.each)
  const each = loops ? readEach(reader, scope, given.each, into(at, 'each')) : undefined
  const when = isGiven(given.when) ? readWhen(reader, scope, given.when, into(at, 'when')) : undefined
  const callAt = into(at, 'call')
  const call = reader.findings.readObject(given.call, callAt, 'a call', ['action', 'params'])
  const action = call && readAction(reader, call, callAt)
  const params = action && readParams(reader, action, call, callAt, scope)
  scope.item = scope.narrowed = undefined
  return (
    params && callStep(steps, { id: given.id as string, at, action, params, each, when }, deferredIn(params), loops)
  )
}

function readLet(
  reader: Reader,
  scope: PlanScope,
  steps: readonly Step[],
  given: Dictionary,
  at: At,
): Step | undefined {
  const { findings } = reader
  const misplaced = ['call', 'each', 'when'].find((key) => isGiven(given[key]))
  if (misplaced) {
    const advice = misplaced === 'call' ? 'make it two steps' : 'use map, filter or a ? b : c in its expression'
    return findings.add(
      'unknown_param',
      into(at, misplaced),
      () => `A step with "let" has no "${misplaced}": ${advice}.`,
    )
  }
  const letAt = into(at, 'let')
  const value = scope.compute(unwrap(reader, given.let, letAt), letAt, 'let')
  if (!value) return undefined
  const { references } = value
  const skippable = skippableBy(steps, references, [value])
  const shape = influenced(value.shape, skippable === 'untrusted' ? UNTRUSTED : 0)
  return { kind: 'let', id: given.id as string, at, value, shape, references, skippable }
}

function declare(scope: PlanScope, { id, kind, shape, skippable }: Step, from: number): void {
  scope.steps.set(id, {
    from,
    shape,
    isComputed: kind !== 'call',
    mayBeSkipped: skippable !== undefined,
    isRemembered: kind === 'remembered',
  })
}

/** Checks one step, and adds it to `steps` if later ones can build on it. */
function readStep(reader: Reader, scope: PlanScope, steps: Step[], node: unknown, at: At): void {
  const given = reader.findings.readObject(node, at, 'a step', reader.catalogue.language ? STEP_KEYS : CALL_KEYS)
  if (!given) return
  const { id } = given
  const isNamed = readId(reader, scope, id, into(at, 'id'))
  const step = (isGiven(given.let) ? readLet : readCall)(reader, scope, steps, given, at)
  if (!isNamed) return
  if (step && !scope.isTaken(id)) declare(scope, step, steps.push(step) - 1)
  else scope.steps.set(id, { from: -1 })
}

function readList({ findings }: Reader, node: unknown, at: At, what: string): unknown[] | undefined {
  const list = findings.mendQuotedJson(node, at)
  return Array.isArray(list)
    ? Array.from(list)
    : findings.add('invalid_value', at, () => `Expected ${what}, found ${found(list)}.`)
}

function readResult(reader: Reader, scope: PlanScope, node: unknown, at: At): Program['result'] {
  const { findings } = reader
  const names = new Set<string>()
  return (readList(reader, node, at, 'a list of { "name", "value" }') ?? []).flatMap((item, index) => {
    const itemAt = into(at, index)
    const entry = findings.readObject(item, itemAt, 'a result', ['name', 'value'])
    if (!entry) return []
    const { name } = entry
    if (typeof name !== 'string')
      return findings.add('invalid_value', into(itemAt, 'name'), () => `Expected a name, found ${found(name)}.`) ?? []
    if (names.has(name))
      findings.add(
        'duplicate_id',
        into(itemAt, 'name'),
        () => `An earlier result has the name ${quote(name)}; give each its own.`,
      )
    if (entry.value === undefined)
      findings.add('missing_param', into(itemAt, 'value'), () => 'The result has no "value".')
    names.add(name)
    return [{ name, value: reader.value(entry.value, RESULT, into(itemAt, 'value'), { links: scope }) }]
  })
}

export function checkPlan(reader: Reader, chain: unknown, earlier: readonly Step[]): Program {
  const { findings, catalogue } = reader
  const { answers } = catalogue.syntax
  const plan = findings.readObject(
    chain,
    undefined,
    'a plan',
    answers ? ['steps', 'result', 'say'] : ['steps', 'result'],
  )
  const stepsAt = into(undefined, 'steps')
  const nodes = plan && readList(reader, plan.steps, stepsAt, 'a list of steps')
  if (!nodes) return { isPlan: true, steps: [], result: [] }
  if (nodes.length + earlier.length === 0 && !answers)
    findings.add('invalid_value', stepsAt, () => 'A plan needs at least one step.')
  if (nodes.length > catalogue.limits.calls) throw exceeded(catalogue.limits, 'calls', 'The number of steps is over')

  const scope = new PlanScope(
    reader,
    once(() => new Set(nodes.map((node) => isObject(node) && node.id))),
  )
  for (const [from, step] of earlier.entries()) declare(scope, step, from)
  const steps = [...earlier]
  for (const [index, node] of nodes.entries()) readStep(reader, scope, steps, node, into(stepsAt, index))
  return {
    isPlan: true,
    steps,
    result: isGiven(plan.result) ? readResult(reader, scope, plan.result, into(undefined, 'result')) : [],
    say: isGiven(plan.say)
      ? reader.value(plan.say, STRING, into(undefined, 'say'), { links: scope, free: true })
      : undefined,
  }
}
