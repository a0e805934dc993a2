import { MOST_ISSUES } from '../action/error'
import { exceeded } from '../catalogue/limits'
import {
  type At,
  type Condition,
  deferredIn,
  into,
  type Program,
  RESULT,
  type Reference,
  referencesIn,
  STEP_ID_PATTERN,
  type Step,
  valueOfStep,
} from '../program/program'
import { EVERY, shapeAfter } from '../shape/path'
import { typeName } from '../shape/print'
import { quote } from '../shape/text'
import { isObject, once } from '../shape/values'
import { readAction, readParams, survey } from './check-call'
import { readCondition } from './check-when'
import { found } from './messages'
import { PlanScope } from './plan-scope'
import type { Reader } from './reader'

const STEP_ID = new RegExp(STEP_ID_PATTERN)

const isGiven = (value: unknown): boolean => value !== undefined && value !== null

const guardsOf = (when: Condition | undefined): Reference[] =>
  when ? [when.subject, ...(when.value ? referencesIn(when.value) : [])] : []

function readEach({ findings }: Reader, scope: PlanScope, path: unknown, at: At): Reference | undefined {
  const each = scope.resolve(path, at)
  const shape = each && shapeAfter(each.shape, EVERY)
  if (each && !shape)
    findings.add('type_mismatch', at, () => `"each" needs a list, but ${each.text} is ${typeName(each.shape)}.`)
  scope.item = { from: 'item', shape }
  return each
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
  if (scope.steps.has(id))
    findings.add('duplicate_id', at, () => `An earlier step has the id ${quote(id)}; give each step its own.`)
  return true
}

function readStep(reader: Reader, scope: PlanScope, node: unknown, at: At, index: number): Step | undefined {
  const { findings } = reader
  const given = findings.frame(node, at, 'a step', ['id', 'each', 'when', 'call'])
  if (!given) return undefined
  const { id } = given
  const named = readId(reader, scope, id, into(at, 'id'))
  const loops = isGiven(given.each)
  const each = loops ? readEach(reader, scope, given.each, into(at, 'each')) : undefined
  const when = isGiven(given.when) ? readCondition(reader, scope, given.when, into(at, 'when')) : undefined

  const callAt = into(at, 'call')
  const call = findings.frame(given.call, callAt, 'a call', ['action', 'params'])
  const action = call && readAction(reader, call, callAt)
  const params = action && readParams(reader, action, call, callAt, scope)
  scope.item = undefined
  if (!named) return undefined
  if (!params || scope.steps.has(id)) return void scope.steps.set(id, { from: index })

  const { references, secrets, hasCompatibleValues } = survey(params, deferredIn(params))
  const step = {
    id,
    at,
    action,
    params,
    each,
    when,
    references: each || when ? references.concat(each ?? [], guardsOf(when)) : references,
    secrets,
    hasCompatibleValues,
  }
  scope.steps.set(id, { from: index, shape: valueOfStep(step, loops) })
  return step
}

function readList({ findings }: Reader, node: unknown, at: At, what: string): unknown[] | undefined {
  const list = findings.unquote(node, at)
  return Array.isArray(list)
    ? Array.from(list)
    : findings.add('invalid_value', at, () => `Expected ${what}, found ${found(list)}.`)
}

function readResult(reader: Reader, scope: PlanScope, node: unknown, at: At): Program['result'] {
  const { findings } = reader
  const names = new Set<string>()
  return (readList(reader, node, at, 'a list of { "name", "value" }') ?? []).flatMap((item, index) => {
    const itemAt = into(at, index)
    const entry = findings.frame(item, itemAt, 'a result', ['name', 'value'])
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
  const plan = findings.frame(chain, undefined, 'a plan', ['steps', 'result'])
  const stepsAt = into(undefined, 'steps')
  const nodes = plan && readList(reader, plan.steps, stepsAt, 'a list of steps')
  if (!nodes) return { isPlan: true, steps: [], result: [] }
  if (nodes.length + earlier.length === 0)
    findings.add('invalid_value', stepsAt, () => 'A plan needs at least one step.')
  if (nodes.length > catalogue.limits.calls) throw exceeded(catalogue.limits, 'calls', 'The number of steps is over')

  const scope = new PlanScope(
    reader,
    once(() => new Set(nodes.map((node) => isObject(node) && node.id))),
  )
  for (const [from, step] of earlier.entries()) scope.steps.set(step.id, { from, shape: valueOfStep(step) })
  const steps = [...earlier]
  nodes.forEach((node, index) => {
    const step = readStep(reader, scope, node, into(stepsAt, index), earlier.length + index)
    if (step) steps.push(step)
  })
  return {
    isPlan: true,
    steps,
    result: isGiven(plan.result) ? readResult(reader, scope, plan.result, into(undefined, 'result')) : [],
  }
}
