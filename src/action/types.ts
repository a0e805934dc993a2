import type { ActionError, ApprovalRequest } from './error'

/** Who is calling. */
export interface Identity {
  readonly account: string
  readonly session?: string | undefined
  readonly token?: string | undefined
  /** For `auth` and `needsApproval` rules to read. */
  readonly roles?: readonly string[] | undefined
}

/** Where log lines go: `console` and pino both fit. */
export interface Logger {
  debug(line: string): unknown
  info(line: string): unknown
  warn(line: string): unknown
  error(line: string): unknown
}

export type LogLevel = keyof Logger

export type SpanAttributes = Record<string, string | number | undefined>

export interface TracerSpan {
  setAttributes(attributes: SpanAttributes): unknown
  setStatus(status: { code: number }): unknown
  end(): unknown
}

/** Where spans go: OpenTelemetry's `trace.getTracer(name)` fits. */
export interface Tracer {
  startActiveSpan(
    name: string,
    options: { kind: number; attributes: SpanAttributes },
    work: (span: TracerSpan) => void,
  ): unknown
}

/** What a handler gets beside its input. Annotate it to declare the action's dependencies: `Context<{ db: Db }>`. */
export interface Context<Deps = unknown> {
  readonly deps: Deps
  /** Writes one prefixed line for each call, with secrets masked. */
  readonly logger: Readonly<Record<LogLevel, (...parts: unknown[]) => void>>
  /** Aborts when the call is cut off: by a timeout, the caller's signal, or another call's failure. */
  readonly signal: AbortSignal
  readonly correlationId: string
  /** The same across retries and resumes of one call; different for every other call and run. */
  readonly idempotencyKey: string
  readonly identity: Identity | undefined
  /** Reports to `options.onEvent`. */
  readonly progress: (value: unknown) => void
}

/** Wraps each attempt at a handler. `next()` resolves to the handler's output or throws what it threw. */
export type Middleware = (
  call: { readonly action: string; readonly input: unknown; readonly ctx: Context },
  next: () => Promise<unknown>,
) => unknown

/** Milliseconds; `start` and `end` since the epoch. */
export interface RunTime {
  readonly start: number
  readonly end: number
  readonly duration: number
}

/** `unknown` is a write that was cut off: it may or may not have happened. */
export type StepStatus = 'ok' | 'failed' | 'skipped' | 'unknown'

/** One call of a run, as `metadata.steps` lists it. */
export interface StepRecord {
  /** The step's id in a plan (`sent[2]` for an item), and the call's path in a tree (`params.to`, or `root`). */
  readonly id: string
  readonly action: string
  readonly status: StepStatus
  readonly runTime: RunTime
}

/** Tokens, as the provider counts them. */
export interface Usage {
  /** Cached tokens included. */
  readonly inputTokens: number
  /** Reasoning tokens included. */
  readonly outputTokens: number
}

/** What an envelope tells of its run, whether the run succeeded or failed. */
export interface Metadata {
  readonly correlationId: string
  readonly displayName: string
  readonly runTime: RunTime
  readonly steps: readonly StepRecord[]
  /** How many requests went to models, if any did. Those of model actions count. */
  readonly requests?: number
  /** Summed over those requests. */
  readonly usage?: Usage
}

/** What every call resolves to. Both branches have both fields, so it can be destructured. */
export type Envelope<Data, Meta = Metadata> =
  | { readonly ok: true; readonly data: Data; readonly error?: undefined; readonly metadata: Meta }
  | { readonly ok: false; readonly data?: undefined; readonly error: ActionError; readonly metadata: Meta }

export type CallEventDetails =
  | { readonly type: 'start'; readonly input: unknown }
  | { readonly type: 'progress'; readonly value: unknown }
  | { readonly type: 'retry'; readonly attempt: number; readonly delay: number; readonly error: ActionError }
  | {
      readonly type: 'end'
      readonly status: StepStatus
      readonly runTime: RunTime
      readonly data?: unknown
      readonly error?: ActionError
    }

/** What `options.onEvent` gets. Secrets are masked. */
export type CallEvent = { readonly id: string; readonly action: string } & CallEventDetails

/** The options that every run takes, whether of one action or of a chain. */
export interface RunOptions {
  /** Without one, nothing is logged or formatted. */
  readonly logger?: Logger | undefined
  /** Gets a span for each call, each request to a model and each turn, with no input or output in it. */
  readonly tracer?: Tracer | undefined
  readonly signal?: AbortSignal | undefined
  /** Milliseconds for the whole run. */
  readonly timeout?: number | undefined
  /** @default a random UUID */
  readonly correlationId?: string | undefined
  readonly identity?: Identity | undefined
  /** Runs nothing unless the `auth` rule of each action admits `identity`. @default false */
  readonly authorize?: boolean | undefined
  readonly onEvent?: ((event: CallEvent) => unknown) | undefined
  /** Decides on the spot whether a call that needs approval may run. Only `true` approves. */
  readonly approve?: ((request: ApprovalRequest) => boolean | Promise<boolean>) | undefined
  /** Decisions on the requests of an earlier `approval_required`, by their ids. */
  readonly approvals?: Readonly<Record<string, boolean>> | undefined
}

/** `{ [name]: T }`, which may be left out when nothing in `T` is required. */
export type Needs<Name extends string, T> =
  Record<never, never> extends T ? { readonly [K in Name]?: T } : { readonly [K in Name]: T }

/** The options as a trailing argument, which may be left out when nothing in them is required. */
export type OptionsArgument<Options> = Record<never, never> extends Options ? [options?: Options] : [options: Options]
