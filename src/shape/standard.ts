import type { Problem, Validate, Verdict } from './shape'
import { isPlain, type Key, messageOf } from './values'

interface StandardIssue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

/** Where Zod keeps the causes of an issue that says only "Invalid input" or "Invalid key in record". */
interface Causes {
  readonly errors?: readonly (readonly StandardIssue[])[]
  readonly unionErrors?: readonly { readonly issues: readonly StandardIssue[] }[]
  readonly issues?: readonly StandardIssue[]
}

export type StandardResult<Out> =
  { readonly value: Out; readonly issues?: undefined } | { readonly issues: readonly StandardIssue[] }

/** Any Standard Schema (https://standardschema.dev): Zod 4, Zod Mini, Zod 3, `jsonSchema()` and others. */
export interface Schema<In = unknown, Out = In> {
  readonly '~standard': {
    readonly version: 1
    readonly vendor: string
    readonly validate: (value: unknown) => StandardResult<Out> | Promise<StandardResult<Out>>
    readonly types?: { readonly input: In; readonly output: Out } | undefined
  }
}

type Side<S, K extends 'input' | 'output'> = S extends { _zod: Record<K, infer T> }
  ? T
  : S extends Record<`_${K}`, infer T>
    ? T
    : S extends Schema
      ? NonNullable<S['~standard']['types']>[K]
      : never

/** What a schema accepts. */
export type Input<S> = Side<S, 'input'>

/** What a schema yields. */
export type Output<S> = Side<S, 'output'>

export const isSchema = (value: unknown): value is Schema =>
  typeof (value as Partial<Schema> | undefined)?.['~standard']?.validate === 'function'

function problemOf(issue: StandardIssue, nested = false): Problem {
  const { path = [], errors, unionErrors, issues } = issue as StandardIssue & Causes
  const members = errors ?? unionErrors?.map((error) => error.issues) ?? (issues ? [issues] : [])
  const causes = (nested || !/^Invalid (input|key in \w+)$/.test(issue.message) ? [] : members).flatMap(([first]) => {
    const cause = first && problemOf(first, true)
    return cause ? [cause.path.length > 0 ? `${cause.path.join('.')}: ${cause.message}` : cause.message] : []
  })
  const message =
    causes.length > 0 ? `${issue.message} (${[...new Set(causes)].slice(0, 4).join('; or ')})` : issue.message
  const keys = path.map((part): unknown => (typeof part === 'object' && part !== null ? part.key : part))
  return { message, path: keys.map((key): Key => (typeof key === 'number' ? key : String(key))) }
}

/** The most problems of one value that are kept. */
export const MOST_PROBLEMS = 1000

const MOST_PARTS = 5000

/** Validators keep several objects for each fault, so in a large value they are told to stop at the first. */
export function isLarge(value: unknown): boolean {
  if (typeof value !== 'object') return false
  let left = MOST_PARTS
  const stack: unknown[] = []
  for (let part: unknown = value; part !== undefined; part = stack.pop()) {
    if (Array.isArray(part)) {
      left -= part.length
      if (left < 0) return true
      for (const child of part) if (typeof child === 'object') stack.push(child)
    } else if (isPlain(part)) {
      for (const key in part) {
        if (--left < 0) return true
        const child = part[key]
        if (typeof child === 'object') stack.push(child)
      }
    }
  }
  return false
}

const verdictOf = (result: StandardResult<unknown>): Verdict =>
  result.issues ? { problems: result.issues.slice(0, MOST_PROBLEMS).map((issue) => problemOf(issue)) } : result

const thrownVerdict = (thrown: unknown): Verdict => ({ problems: [{ path: [], message: messageOf(thrown) }] })

/** Adapts a Standard Schema's `validate`. A refinement or transform that throws has refused the value. */
export function validator(validate: Schema['~standard']['validate']): Validate {
  return (value) => {
    try {
      const result = validate(value)
      return result instanceof Promise ? result.then(verdictOf, thrownVerdict) : verdictOf(result)
    } catch (thrown) {
      return thrownVerdict(thrown)
    }
  }
}
