import type { ActionParams, ActionResponse, Actions, DepsOf } from '../action/action'
import type { Envelope, Identity, Logger, Middleware, Needs, OptionsArgument, Tracer } from '../action/types'
import type { AnyExecutor } from '../chain/executor'
import type { JobBus } from './events'
import type { JobStatus } from './status'

type Values = Readonly<Record<string, unknown>>

/** The options of `createJobs`. */
export interface JobsOptions<A = Actions, E = AnyExecutor> {
  /** What `enqueue` can run, and what recurs. @default the executor's actions */
  readonly actions?: A
  /** Checks and runs the chains of `submit`. */
  readonly executor?: E
  /** A URL, or an ioredis client whose settings are copied. Without it, jobs live in this process and die with it. */
  readonly redis?: string | { duplicate(...args: never): unknown } | undefined
  /** What the keys in Redis start with. Processes with the same prefix share their jobs. @default 'chaindrill' */
  readonly prefix?: string
  /** Milliseconds for which a finished job and its journal are kept. @default a day */
  readonly expiry?: number
  /** Milliseconds of silence after which a worker counts as dead, and loses its jobs. @default 30_000 */
  readonly lease?: number
  /** Gets `jobEvents`. */
  readonly bus?: JobBus
  /** Goes around every call, outside the executor's middleware and the action's own. */
  readonly middleware?: readonly Middleware[]
  /** Gets the lines of each call, and the troubles of workers. */
  readonly logger?: Logger
  /** Gets a span for each call that this process's workers make. */
  readonly tracer?: Tracer
  /** The IANA zone that the expressions of plans read and write dates in, on this process's workers. @default 'UTC' */
  readonly timeZone?: string
}

/** The options of `jobs.enqueue`. */
export interface EnqueueOptions {
  /** Milliseconds before the job may start, up to ten years. @default 0 */
  readonly delay?: number
  /** @default the action's `task.queue`, or `default` */
  readonly queue?: string
  /** Makes submitting safe to repeat: while a job with this id is kept, no second one is made. @default a random UUID */
  readonly id?: string
  /** Whom the job runs for. If the key is present, `auth` rules apply; if not, the job is the program's own. */
  readonly identity?: Identity
  /** @default the job's id */
  readonly correlationId?: string
}

/** The options of `jobs.submit`. */
export interface SubmitOptions extends EnqueueOptions {
  /** Values for `$.NAME`, stored with the job. The worker's own win over them. */
  readonly context?: Values
}

/** The options of `jobs.work`. `deps` is required if the actions need any. */
export type WorkOptions<Deps = unknown> = Needs<'deps', Deps> & {
  /** @default `default`, and each action's `task.queue` */
  readonly queues?: readonly string[]
  /** How many jobs of each queue run at once. @default 8 */
  readonly concurrency?: number
  /** Values for `$.NAME` that are never stored, or a function that gives them for a job's submitter. */
  readonly context?: Values | ((identity: Identity | undefined) => Values | Promise<Values>)
}

/** The options of `jobs.result`. */
export interface WaitOptions {
  /** Ends the wait with `timeout`, and leaves the job alone. Milliseconds. */
  readonly timeout?: number
  /** Ends the wait with `aborted`, and leaves the job alone. */
  readonly signal?: AbortSignal
}

/** A worker in this process, from `jobs.work`. */
export interface JobWorker {
  /** Takes no more jobs and lets running calls finish. With Redis, the rest of a chain is left to other workers. */
  readonly stop: () => Promise<void>
}

/** A string, which tells the compiler what the job's `result` holds. */
export type JobId<Data = unknown> = string & { readonly '~data'?: Data }

type ChainOf<E> = E extends { readonly encode: (chain: infer Chain) => unknown } ? Chain : never

type ExecutorDeps<E> = E extends { readonly execute: (chain: never, options: infer Options) => unknown }
  ? NonNullable<Options> extends { readonly deps: infer Deps }
    ? Deps
    : unknown
  : unknown

/**
 * Background jobs, from `createJobs`. Each member is safe to destructure. All but `work` and `close` resolve to an
 * envelope, and never reject. While Redis is down they are `unavailable`: within a quarter of a second if the
 * connection is refused, and otherwise after 3 seconds of silence, or 6 for a first `result`.
 */
export interface Jobs<A extends Actions = Actions, E = undefined> {
  /** Validates an action's input, and queues the call. */
  readonly enqueue: <Name extends keyof A & string>(
    action: Name,
    input: ActionParams<A[Name]>,
    options?: EnqueueOptions,
  ) => Promise<Envelope<{ readonly id: JobId<ActionResponse<A[Name]>> }>>
  /** Checks a chain, bare or as its root, and queues it. */
  readonly submit: (
    chain: ChainOf<E> | null | undefined,
    options?: SubmitOptions,
  ) => Promise<Envelope<{ readonly id: JobId }>>
  /**
   * Waits until the job has ended or needs approval, and gives the envelope of its run. An error has no `cause`. A
   * result that holds an instance of a class is `invalid_output`, though the job has run.
   */
  readonly result: <Data = unknown>(id: JobId<Data>, options?: WaitOptions) => Promise<Envelope<Data>>
  /** Tells where a job stands, without waiting for it. */
  readonly status: (id: string) => Promise<Envelope<JobStatus>>
  /**
   * Ends a job that has not finished. One that is running is aborted by its worker, a moment later. A write that is cut
   * off has the status `unknown` in `metadata.steps`.
   */
  readonly cancel: (id: string) => Promise<Envelope<JobStatus>>
  /**
   * Decides a waiting job's requests, by their ids, and queues it again. The same decision may be sent twice, but a
   * different one is refused. It checks no one's rights: that is up to the caller.
   */
  readonly approve: (id: string, decisions: Readonly<Record<string, boolean>>) => Promise<Envelope<JobStatus>>
  /** Starts a worker in this process. Rejects if Redis can't be reached. */
  readonly work: (...options: OptionsArgument<WorkOptions<DepsOf<A> & ExecutorDeps<E>>>) => Promise<JobWorker>
  /** Stops the workers that were started here, ends each open `result` with `unavailable`, and disconnects. */
  readonly close: () => Promise<void>
}
