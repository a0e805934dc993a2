import type { Callable } from '../action/callable'
import { exceeded } from '../catalogue/limits'
import { contextOffers, mayFeed, type Part, selectionsOf } from '../catalogue/offers'
import { type At, type CallStep, deferredIn, into, type Program, type Step, type Term } from '../program/program'
import { extendPath, formatPath, parsePath, type Segment, shapeAt } from '../shape/path'
import { typeName } from '../shape/print'
import type { Shape } from '../shape/shape'
import { quote, someOf, suggest } from '../shape/text'
import { type Dictionary, isObject, own } from '../shape/values'
import { callStep } from './call-step'
import { readAction, readParams } from './check-call'
import { BAD_PATH, found, mismatch, noSuchField, suggestSources } from './messages'
import type { Reader } from './reader'
import { fault, type Links } from './value-reader'

/** A nested call's id: its parent's, and the path from there. */
function idOf(at: At, parent: At, parentId: string): string {
  if (!at || at === parent) return parent ? parentId : ''
  return extendPath(idOf(at.parent, parent, parentId), at.key)
}

class TreeChecker implements Links {
  private readonly keys: readonly string[]
  private calls = 0

  constructor(
    private readonly reader: Reader,
    readonly steps: Step[],
  ) {
    this.keys = [reader.catalogue.syntax.name, reader.catalogue.syntax.params, 'select']
  }

  root(node: unknown): void {
    const { findings } = this.reader
    const call = findings.readObject(
      node,
      undefined,
      'a call',
      isObject(node) && node.select === null ? this.keys : this.keys.slice(0, 2),
    )
    const action = call && readAction(this.reader, call, undefined)
    if (action) this.enter(call, action, undefined, 'root', 1)
  }

  /** Checks a call, after it the calls in its parameters, and lists it after them. */
  private enter(call: Dictionary, action: Callable, at: At, id: string, depth: number): CallStep {
    const { limits } = this.reader.catalogue
    if (depth > limits.depth) throw exceeded(limits, 'depth', 'Calls nest deeper than')
    if (++this.calls > limits.calls) throw exceeded(limits, 'calls', 'The number of calls is over')
    const params = readParams(this.reader, action, call, at, this)
    const deferredTerms = deferredIn(params)
    for (const deferred of deferredTerms) {
      if (deferred.kind !== 'reference' || !deferred.call) continue
      const inner = this.enter(
        deferred.call.node,
        deferred.call.action,
        deferred.at,
        idOf(deferred.at, at, id),
        depth + 1,
      )
      const { segments, text, shape } = deferred.reference
      deferred.reference = {
        from: this.steps.length - 1,
        segments,
        text,
        shape: inner.shape === inner.action.output.yields ? shape : shapeAt(inner.shape, segments).shape,
      }
    }
    const step = callStep(this.steps, { id, at, action, params }, deferredTerms)
    this.steps.push(step)
    return step
  }

  call(node: Dictionary, place: Shape, at: At): Term {
    const { catalogue, findings } = this.reader
    findings.readObject(node, at, 'a call', this.keys)
    const action = readAction(this.reader, node, at)
    if (!action) return fault(place, at)
    const select = own(node, 'select') ?? undefined
    const part = select === undefined ? undefined : this.selection(action, select, place, into(at, 'select'))
    const shape = part?.shape ?? action.output.yields
    if ((part || select === undefined) && !mayFeed(catalogue, shape, place)) {
      findings.add('type_mismatch', at, () =>
        mismatch(catalogue, part ? `${action.name}'s ${part.path}` : action.name, shape, place),
      )
    }
    const reference = { from: -1, segments: part?.segments ?? [], text: part?.path ?? '', shape }
    return { kind: 'reference', reference, call: { node, action }, shape: place, at }
  }

  private path(text: unknown, at: At): Segment[] | undefined {
    const segments = typeof text === 'string' ? parsePath(text) : undefined
    return segments ?? this.reader.findings.add('invalid_value', at, () => `${BAD_PATH}; found ${found(text)}.`)
  }

  private selection(action: Callable, select: unknown, place: Shape, at: At): Part | undefined {
    const { catalogue, findings } = this.reader
    const selections = selectionsOf(action.output.yields)
    const known = selections.get(select as string)
    const segments = known ? undefined : this.path(select, at)
    if (!segments) return known
    const { shape, stuckAt } = shapeAt(action.output.yields, segments)
    if (stuckAt !== undefined)
      return findings.add('unknown_field', at, () => noSuchField(segments.slice(0, stuckAt + 1), shape))
    return (
      selections.get(formatPath(segments)) ??
      findings.add('type_mismatch', at, () => {
        const offered = someOf([...selections.keys()].map(quote)) || 'nothing'
        return `"select" passes only branded fields that are surely there, and of ${action.name} it can pass ${offered}. Expected ${typeName(place)}.${suggestSources(catalogue, place)}`
      })
    )
  }

  ref(text: unknown, place: Shape, at: At): Term {
    const { catalogue, findings } = this.reader
    const offers = contextOffers(catalogue)
    const segments = this.path(text, at)
    const offer = segments && offers.get(formatPath(segments))
    if (segments && !offer) {
      const code = segments[0] === '$' ? 'unknown_field' : 'unknown_step'
      findings.add(
        code,
        at,
        () =>
          `${found(text)} is not in the context, and in a tree _ref names nothing else.${suggest(String(text), offers.keys(), 'context values')}`,
      )
    }
    if (!offer) return fault(place, at)
    if (!mayFeed(catalogue, offer.shape, place))
      findings.add('type_mismatch', at, () => mismatch(catalogue, offer.path, offer.shape, place))
    return {
      kind: 'reference',
      reference: { from: 'context', segments: offer.segments, text: offer.path, shape: offer.shape },
      shape: place,
      at,
    }
  }

  text(_: unknown, place: Shape, at: At): Term {
    this.reader.findings.add(
      'invalid_value',
      at,
      () => `Expected ${typeName(place)}; _text can be used only in a plan.`,
    )
    return fault(place, at)
  }
}

export function checkTree(reader: Reader, chain: unknown, earlier: readonly Step[]): Program {
  const checker = new TreeChecker(reader, [...earlier])
  checker.root(chain)
  return { isPlan: false, steps: checker.steps, result: [] }
}
