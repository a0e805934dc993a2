import type { Validate } from '../shape/shape'
import type { Key } from '../shape/values'
import type { ActionError, ApprovalRequest } from './error'

/** Where a journal takes note of one call. */
export interface CallRecorder {
  /** Durable before the handler begins. */
  started(): Promise<void>
  /** The handler threw or never began: the call may run again. */
  failed(): Promise<void>
  /** The handler returned, and the call must not run again, but it has no output to give. */
  unusable(error: ActionError): Promise<void>
  finished(output: unknown, raw: unknown): Promise<void>
}

/** A call that may not run without a decision. */
export interface HeldCall {
  /** The call's key in the journal. */
  readonly call: string
  readonly request: ApprovalRequest
  /** Whether the id holds for no other input. If it might, only `options.approve` can let the call run. */
  readonly exact: boolean
  /** What `options.approvals` says. */
  readonly decision: unknown
}

/** The parameters of a call that get a secret, and whether one of them is a plain parameter. */
export interface CallSecrets {
  readonly params: readonly unknown[]
  readonly exposed: boolean
}

/** How a write depends on untrusted values. */
export interface UntrustedUse {
  /** The parameters that do, and `when` or `each` if its running does. */
  readonly names: readonly string[]
  /** For each name, where its value comes from, in words. */
  readonly reasons: readonly string[]
}

/** A call's input as it was given, and as its handler gets it. */
export interface Inputs {
  readonly raw: unknown
  readonly input: unknown
}

/** Finds calls that need not be made, since one with the same input has finished. */
export interface Reuse {
  has(inputs: Inputs): Promise<boolean>
  /** Gives that call's output, and uses it up. */
  take(inputs: Inputs): Promise<{ readonly output: unknown } | undefined>
}

/** Where a call stands in its program. */
export interface CallSite {
  /** For people: steps, events and messages. */
  readonly id: string
  /** For journals and idempotency keys: short, and the same in the natural and the wire form. */
  readonly key: string
  /** The call's place from top to bottom, by which `metadata.steps` is sorted. */
  readonly rank: number
  /** The paths of the call and of its parameters in the chain. */
  readonly paths?: () => { call: Key[]; params: Key[] }
  /** Identifies the program, so that an approval holds for no other. */
  readonly program?: () => Promise<string>
  readonly secrets?: CallSecrets
  readonly untrusted?: UntrustedUse
  readonly reuse?: Reuse
  /** Replaces the input schema's validator. */
  readonly validate?: Validate
  /** The requests of the calls that would pause next, so that they can be decided together. */
  readonly alsoPending?: () => Promise<HeldCall[]>
  /** The run keeps the output for later steps, so nothing else may have a reference to it. */
  readonly keepsOutput?: boolean
  readonly recorder?: CallRecorder
}
