import { hidePlaces } from '../action/secrets'
import type { Catalogue } from '../catalogue/catalogue'
import {
  type Computation,
  type Deferred,
  isComputation,
  naturalValue,
  type Program,
  type Reference,
  type Step,
  type Term,
} from '../program/program'
import { digest } from '../shape/codec'
import { formatPath } from '../shape/path'
import type { Dictionary } from '../shape/values'

// Stored journals and approval ids hold these digests: what goes into them is part of the journal's format.

const link = ({ from, segments }: Reference): string => `\0${from}:${formatPath(segments)}`

const code = ({ text }: Computation): string => `\0expression:${text}`

function outlineDeferred(deferred: Deferred): unknown {
  if (deferred.kind === 'expression') return code(deferred.computation)
  if (deferred.kind === 'text')
    return `\0text:${JSON.stringify(deferred.parts.map((part) => (typeof part === 'string' ? part : [link(part)])))}`
  return deferred.kind === 'reference'
    ? link(deferred.reference)
    : deferred.kind === 'compatible'
      ? outline(deferred.value)
      : undefined
}

const outline = (term: Term): unknown => naturalValue(term, outlineDeferred)

function outlineStep(step: Step, isPlan: boolean): unknown {
  if (step.kind !== 'call') return { id: step.id, let: step.kind === 'let' ? code(step.value) : undefined }
  const { id, action, params, each, when } = step
  return {
    id: isPlan ? id : undefined,
    action: action.name,
    params: outline(params),
    each: each && (isComputation(each) ? code(each) : link(each)),
    when: when && (isComputation(when) ? code(when) : [link(when.subject), when.op, when.value && outline(when.value)]),
  }
}

/** Identifies a program. It is the same for a chain's natural and wire forms, and differs where the meaning does. */
export function chainDigest({ isPlan, steps, result }: Program): Promise<string> {
  return digest({
    steps: steps.map((step) => outlineStep(step, isPlan)),
    result: result.map(({ name, value }) => [name, outline(value)]),
  })
}

/** Identifies a run's context. Secrets are left out, so that a key may be rotated between a run and its resumption. */
export function contextDigest(schemas: Catalogue['context'], context: Readonly<Dictionary>): Promise<string> {
  const shown = Object.entries(context).map(([name, value]) => {
    const declared = schemas.get(name)
    return [name, declared ? hidePlaces(value, declared.accepts) : value]
  })
  return digest(Object.fromEntries(shown))
}
