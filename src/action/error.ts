import { formatPath } from '../shape/path'
import type { Problem } from '../shape/shape'
import { clip, someOf } from '../shape/text'
import { define, type Key, messageOf, put, tried, withoutAbsent } from '../shape/values'

/** Why a call or a run failed. Branch on this, and not on the message. */
export type ErrorCode =
  | 'invalid_chain'
  | 'invalid_json'
  | 'invalid_input'
  | 'invalid_output'
  | 'action_failed'
  | 'timeout'
  | 'aborted'
  | 'limit_exceeded'
  | 'approval_required'
  | 'approval_denied'
  | 'outcome_unknown'
  | 'model_refused'
  | 'model_truncated'
  | 'model_failed'
  | 'unauthenticated'
  | 'forbidden'
  | 'not_found'
  | 'conflict'
  | 'rate_limited'
  | 'unavailable'

/** The kind of fault that an `Issue` reports. */
export type IssueCode =
  | 'unknown_action'
  | 'unknown_param'
  | 'missing_param'
  | 'invalid_value'
  | 'type_mismatch'
  | 'literal_not_allowed'
  | 'unknown_step'
  | 'unknown_field'
  | 'duplicate_id'

/** One fault of a chain or a value. In a chain, `path` holds keys into the bare chain. */
export interface Issue {
  readonly code: IssueCode
  readonly path: readonly Key[]
  readonly message: string
}

/** A call that waits for a decision. The `id` holds for that call with that exact input only. */
export interface ApprovalRequest {
  readonly id: string
  readonly action: string
  /** What the handler would get, with secrets masked. */
  readonly input: unknown
  /** The parameters that depend on untrusted values, with `when` or `each` if the call's running does. */
  readonly untrusted?: readonly string[]
  /** For each of those, where its value comes from: "`to` comes from the body of `mails[0]`". */
  readonly reasons?: readonly string[]
}

/** An `ActionError` as JSON: all of its fields but the stack and the cause. */
export interface ActionErrorJson {
  readonly code: ErrorCode
  readonly message: string
  readonly action?: string | undefined
  readonly path?: readonly Key[] | undefined
  readonly issues?: readonly Issue[] | undefined
  readonly pending?: readonly ApprovalRequest[] | undefined
}

/**
 * The most issues that one error lists. In a value of over 5,000 parts a validator may report only the first. The
 * failures of a `.refine()`, and those of Zod 3 and other libraries, are all collected before they are cut to this.
 */
export const MOST_ISSUES = 50

const MARK = Symbol.for('chaindrill.ActionError')

/**
 * Why a call failed. Throw one from a handler to choose the code.
 *
 * @example
 * throw new ActionError({ code: 'not_found', message: 'No such order' })
 */
export class ActionError extends Error implements ActionErrorJson {
  declare readonly code: ErrorCode
  declare readonly action?: string
  declare readonly path?: readonly Key[]
  declare readonly issues?: readonly Issue[]
  declare readonly pending?: readonly ApprovalRequest[]

  constructor({ code, message, cause, action, path, issues, pending }: ActionErrorJson & { readonly cause?: unknown }) {
    super(message, cause === undefined ? undefined : { cause })
    Object.assign(this, { name: 'ActionError' }, withoutAbsent({ code, action, path, issues, pending }))
    Object.defineProperty(this, MARK, { value: true })
  }

  /** `instanceof ActionError` holds for the errors of every copy of this package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass must keep its own, narrower test
    return this === ActionError ? MARK in Object(value) : Function.prototype[Symbol.hasInstance].call(this, value)
  }

  toJSON(): ActionErrorJson & { readonly name: string } {
    return { ...this, message: this.message }
  }
}

const listOf = <T>(list: readonly T[] | undefined): readonly T[] | undefined => (Array.isArray(list) ? list : undefined)

/** The fields of an error, made whole: one that a handler built in plain JavaScript may hold anything. */
function fieldsOf(error: ActionError): ActionErrorJson & { readonly cause?: unknown } {
  const issues = listOf(error.issues)?.map((issue) => ({
    ...issue,
    code: issue?.code ?? 'invalid_value',
    path: listOf(issue?.path) ?? [],
    message: messageOf(issue),
  }))
  const [path, pending] = [listOf(error.path), listOf(error.pending)?.filter(Boolean)]
  return {
    code: error.code,
    message: messageOf(error),
    action: error.action,
    path,
    issues,
    pending,
    cause: tried(() => error.cause),
  }
}

/** A copy has none of a subclass's private fields, so it gets as plain values what the getters and `toJSON` make of them. */
function keepPrivateState(error: ActionError, copy: ActionError): void {
  for (let type = Object.getPrototypeOf(error); type instanceof Error; type = Object.getPrototypeOf(type)) {
    for (const key of Object.getOwnPropertyNames(type))
      if (!tried(() => [Reflect.get(copy, key)]))
        define(
          copy,
          key,
          tried(() => Reflect.get(error, key)),
        )
  }
  if (tried(() => copy.toJSON())) return
  for (const [key, value] of Object.entries(tried(() => error.toJSON()) ?? {}))
    if (!(key in copy)) define(copy, key, value)
  define(copy, 'toJSON', ActionError.prototype.toJSON, false)
}

/** The same error with some parts replaced. It keeps its class, its other properties and the frames of its stack. */
export function amend(error: ActionError, parts: Partial<ActionErrorJson> & { readonly cause?: unknown }): ActionError {
  const fields = { ...fieldsOf(error), ...parts }
  const copy = new ActionError(fields)
  const [stack, message] = [typeof error.stack === 'string' ? error.stack : '', messageOf(error)]
  const frames = stack.indexOf(message)
  if (frames >= 0) copy.stack = `ActionError: ${copy.message}${stack.slice(frames + message.length)}`
  for (const key of Object.keys(error))
    if (!(key in fields || Object.hasOwn(copy, key)))
      put(
        copy,
        key,
        tried(() => Reflect.get(error, key)),
      )
  keepPrivateState(error, Object.setPrototypeOf(copy, Object.getPrototypeOf(error)))
  return copy
}

/** An error's message, path and issues, with `change` applied to each text in them. */
export function mapTexts(
  { message, path, issues }: ActionErrorJson,
  change: (text: string) => string,
): Partial<ActionErrorJson> {
  const keys = (path: readonly Key[]): Key[] => path.map((key) => (typeof key === 'string' ? change(key) : key))
  return {
    message: change(message),
    path: path && keys(path),
    issues: issues?.map(({ code, path, message }) => ({ code, path: keys(path), message: change(message) })),
  }
}

/** The error for a value that failed its schema. `base` is the path to the value. */
export function invalid(
  code: 'invalid_input' | 'invalid_output',
  what: string,
  problems: readonly Problem[],
  base: readonly Key[] = [],
): ActionError {
  const listed = problems.slice(0, MOST_ISSUES)
  const issues = listed.map(
    ({ path, message }): Issue => ({ code: 'invalid_value', path: [...base, ...path], message }),
  )
  const parts = listed.map(({ path, message }) =>
    path.length > 0 ? `${clip(formatPath(path), 200)}: ${message}` : message,
  )
  return new ActionError({ code, message: `Invalid ${what}: ${someOf(parts, 3)}`, path: issues[0]?.path, issues })
}

const errorOf =
  (code: ErrorCode) =>
  (message: string, cause?: unknown): ActionError =>
    new ActionError({ code, message, cause })

export const invalidInput = errorOf('invalid_input')
export const conflict = errorOf('conflict')
export const unavailable = errorOf('unavailable')

/** Whether a run waits for decisions, as opposed to needing an approval that it had no way to ask for. */
export const isPause = (error?: ActionError): error is ActionError & { code: 'approval_required' } =>
  error?.code === 'approval_required' && !!error.pending?.length

/** Refuses an option or an argument with `invalid_input`, unless it is as it must be. */
export function demand(holds: unknown, message: string): asserts holds {
  if (!holds) throw invalidInput(message)
}
