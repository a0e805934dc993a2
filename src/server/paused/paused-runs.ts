import { ActionError, amend, isPause } from '../../action/error'
import { randomId } from '../../action/session'
import type { Envelope, Identity } from '../../action/types'
import type { IdentityFilter } from '../../bus/types'
import type { PausedRun } from '../../rpc/client/create-client'
import { keepingSecrets } from '../../rpc/context-secrets'
import type { Dispatcher, DispatchOptions, Prepare } from '../../rpc/dispatcher'
import type { Journal, OpenJournal } from '../../run/journal'
import { disclose } from '../disclose'
import type { ServerLimits } from '../limits'
import { type InFlight, type Revocations, revokedError } from '../revocations'
import { approvalsOf, publicId, readDecisions, withDecisions } from './decisions'
import { JournalStore } from './journal-store'
import { Room, writesBeforePause } from './room'
import { type Listing, type RunIndex, withoutCredentials } from './run-index'
import { memoryBytes } from './size'
import { gone, memoryStore, type PausedStore, type RunRequest } from './store'
import { withoutSecretContext, withSecretContext } from './stored-context'

/** Whether a caller may decide on a paused run. Only `true` admits. */
export type MayApprove = (identity: Identity, run: PausedRun) => boolean | Promise<boolean>

interface Settings {
  readonly dispatcher: Dispatcher
  readonly limits: Required<ServerLimits>
  readonly revocations: Revocations
  readonly mayApprove: MayApprove | undefined
  readonly journalFor: ((key: string) => Journal) | undefined
}

/** A run's stretch from its start or a decision to its end or its next pause. */
interface Stretch {
  readonly id: string
  request: RunRequest
  /** The journal's entries, to which the run adds. */
  readonly entries: string[]
  readonly startedAt: number
  readonly inFlight: InFlight | undefined
  /** Both are set for a run that has paused before. */
  readonly listing?: Listing
  readonly kept?: OpenJournal
}

const ownRuns: MayApprove = ({ account }, run) => account === run.account

const viewOf = ({ owner, pending }: Listing): PausedRun => ({ account: owner.account, pending })

/** The journal that the run writes to. Closing it leaves the stored one claimed, until the index has the outcome. */
function journalOf({ entries, kept }: Stretch): Journal {
  const append = async (entry: string): Promise<void> => {
    entries.push(entry)
    await kept?.append(entry)
  }
  return { open: async () => ({ entries: [...entries], append, close: async () => {} }) }
}

/** Starts the runs that may need approval, keeps those that do, and takes them on when decisions arrive. */
export class PausedRuns {
  private readonly store: PausedStore
  private readonly room: Room

  constructor(private readonly settings: Settings) {
    this.store = settings.journalFor ? new JournalStore(settings.journalFor) : memoryStore()
    this.room = new Room(settings.limits)
  }

  /** Starts a call or a chain. It goes to the store only if it pauses. */
  begin(request: RunRequest, options: DispatchOptions, inFlight?: InFlight): Promise<Envelope<unknown>> {
    const stretch = { id: randomId(), request, entries: [], startedAt: Date.now(), inFlight }
    return this.advance(stretch, options).finally(() => this.room.release(stretch.id, request.identity?.account))
  }

  /** Continues a run under the identity that began it, whoever decides. */
  async resume(given: unknown, options: DispatchOptions, decider?: InFlight): Promise<Envelope<unknown>> {
    const { dispatcher, limits, revocations, journalFor } = this.settings
    const { identity } = options
    if (!identity) throw new ActionError({ code: 'unauthenticated', message: 'A decision needs an identity' })
    const { id, decisions } = readDecisions(given)
    const found = await this.store.read((index) => index.get(id))
    if (!found) throw gone()
    if (!(await this.admits(identity, found)))
      throw new ActionError({ code: 'forbidden', message: 'This account may not decide on this run' })
    withDecisions(found, decisions)

    const kept = await this.store.claim(id)
    const goOn = async (inFlight: InFlight): Promise<Envelope<unknown>> => {
      const request = journalFor ? await withSecretContext(dispatcher, kept.request) : kept.request
      const startedAt = Date.now()
      let listing = found
      await this.store.update((index) => {
        const run = index.get(id)
        if (!run) throw gone()
        if (decider?.revoked) throw revokedError()
        listing = { ...withDecisions(run, decisions), expires: Date.now() + limits.pausedMs }
        return { type: 'put', run: listing }
      })
      return this.advance({ id, request, entries: [...kept.entries], startedAt, inFlight, listing, kept }, options)
    }
    return revocations.watch(kept.request.identity, goOn).finally(kept.close)
  }

  async list(identity: Identity): Promise<PausedRun[]> {
    const waiting = (await this.store.read((index) => index.all())).filter(({ resumed }) => !resumed)
    const admitted = await Promise.all(waiting.map((run) => this.admits(identity, run)))
    return waiting.filter((_, at) => admitted[at]).map(viewOf)
  }

  /** Forgets the runs that would go on under a revoked identity. */
  async revoke(filter: IdentityFilter): Promise<void> {
    const at = Date.now()
    const who = await withoutCredentials(filter)
    await this.store.update(() => ({ type: 'revoke', who, at }))
  }

  private async admits(identity: Identity, run: Listing): Promise<boolean> {
    const { mayApprove = ownRuns } = this.settings
    return (await mayApprove(identity, viewOf(run))) === true
  }

  private async advance(stretch: Stretch, options: DispatchOptions): Promise<Envelope<unknown>> {
    const envelope = await this.dispatch(stretch, options)
    const { error, metadata } = envelope
    const pauses = isPause(error)
    const ending = pauses ? await this.pause(stretch, error).catch((thrown) => this.disclose(thrown)) : undefined
    // The caller gets the outcome also if the store is down. The run then stays listed until it expires.
    if (ending?.code !== 'approval_required' && (pauses || stretch.kept))
      await this.store.update(() => ({ type: 'delete', id: stretch.id })).catch((thrown) => this.disclose(thrown))
    return ending ? { ok: false, error: ending, metadata } : envelope
  }

  private dispatch(stretch: Stretch, { signal, onEvent }: DispatchOptions): Promise<Envelope<unknown>> {
    const { dispatcher } = this.settings
    const { id, listing, inFlight } = stretch
    const { action, input, identity, context } = stretch.request
    const options: DispatchOptions = {
      identity,
      signal,
      onEvent,
      journal: journalOf(stretch),
      approvals: listing && approvalsOf(listing),
      correlationId: id,
      pinnedContext: context,
      guard: inFlight?.guard,
    }
    if (action !== undefined) return dispatcher.call(action, input, options)
    const prepare: Prepare = async (program, _, values) => {
      keepingSecrets(program)
      stretch.request = { ...stretch.request, context: values }
      if (!listing && writesBeforePause(program)) await this.reserve(stretch, signal)
      return program
    }
    return dispatcher.chain(input, options, prepare)
  }

  private reserve({ id, request }: Stretch, signal?: AbortSignal): Promise<void> {
    return this.store.read((index) => {
      this.room.assert(index, id, request.identity?.account, memoryBytes(request.input))
      // A run that was aborted meanwhile has already given up its place.
      if (!signal?.aborted) this.room.reserve(id, request.identity?.account)
    })
  }

  /** Keeps a run that has paused, and gives the error that tells its caller so. Throws if it can't be kept. */
  private async pause(stretch: Stretch, error: ActionError): Promise<ActionError> {
    const { dispatcher, limits, journalFor } = this.settings
    const { id, request, entries, listing } = stretch
    const pending = (error.pending ?? []).map((call) => ({ ...call, id: publicId(id, call.id) }))
    const owner = await withoutCredentials(request.identity)
    const bytes = memoryBytes([request.input, entries, pending])
    const assertKeepable = (index: RunIndex): void => {
      if (stretch.inFlight?.revoked || index.isRevokedSince(stretch.startedAt, owner)) throw revokedError()
      this.room.assert(index, id, owner.account, bytes)
    }
    if (!listing) {
      await this.store.read(assertKeepable)
      await this.store.save(id, journalFor ? withoutSecretContext(dispatcher, request) : request, entries)
    }
    await this.store.update((index) => {
      assertKeepable(index)
      this.room.release(id, owner.account)
      const [approvals, expires] = [listing?.approvals ?? {}, Date.now() + limits.pausedMs]
      return { type: 'put', run: { id, owner, pending, approvals, resumed: false, bytes, expires } }
    })
    const message = `${error.action} needs approval: to go on, send { approvals }, which maps each id in error.pending to true or false, to POST /chain or rpc.resume`
    return amend(error, { message, pending })
  }

  private disclose(thrown: unknown): ActionError {
    return disclose(thrown, this.settings.dispatcher.logger)
  }
}
