import type { ApprovalRequest } from '../../action/error'
import type { Identity } from '../../action/types'
import { matcherOf } from '../../bus/log'
import type { IdentityFilter } from '../../bus/types'
import { digest } from '../../shape/codec'
import { withoutAbsent } from '../../shape/values'

/** What must be known of a paused run to list it, limit it, revoke it and decide on it. */
export interface Listing {
  readonly id: string
  /** Who began it, from `withoutCredentials`. A stranger has no fields. */
  readonly owner: IdentityFilter
  /** The requests of its last pause, under the ids that callers know. */
  readonly pending: readonly ApprovalRequest[]
  /** Every decision so far, under the same ids. */
  readonly approvals: Readonly<Record<string, boolean>>
  /** Its last pause has been answered: it is running, or its process has died. */
  readonly resumed: boolean
  readonly bytes: number
  readonly expires: number
}

export type Change =
  | { readonly type: 'put'; readonly run: Listing }
  | { readonly type: 'delete'; readonly id: string }
  | { readonly type: 'revoke'; readonly who: IdentityFilter; readonly at: number }

type Revocation = Extract<Change, { type: 'revoke' }>

/** Milliseconds for which a revocation is kept, to stop the runs that other processes had in flight at the time. */
const REVOCATION_SPAN = 3_600_000

/** An identity or a filter with digests in place of its session and its token. The two still match as they did. */
export async function withoutCredentials({ account, session, token }: IdentityFilter = {}): Promise<IdentityFilter> {
  const hidden = async (value: unknown): Promise<unknown> => (typeof value === 'string' ? digest(value) : undefined)
  return withoutAbsent({ account, session: await hidden(session), token: await hidden(token) }) as IdentityFilter
}

const matches = (who: IdentityFilter, owner: IdentityFilter): boolean => matcherOf(who)(owner as Identity)

/** The paused runs by id, with their number for each account and their total size. */
export class RunIndex {
  bytes = 0
  /** In the order of their last change, which is the order in which they expire. */
  private readonly runs = new Map<string, Listing>()
  private readonly counts = new Map<string | undefined, number>()
  private readonly revocations = new Set<Revocation>()

  /** @param onDelete Is told of each run that ends, expires or is revoked. */
  constructor(private readonly onDelete?: (id: string) => void) {}

  get(id: string): Listing | undefined {
    const run = this.runs.get(id)
    return run && run.expires > Date.now() ? run : undefined
  }

  all(): Listing[] {
    return [...this.runs.keys()].flatMap((id) => this.get(id) ?? [])
  }

  countOf(account: string | undefined): number {
    return this.counts.get(account) ?? 0
  }

  isRevokedSince(time: number, owner: IdentityFilter): boolean {
    return [...this.revocations].some(({ who, at }) => at > time && matches(who, owner))
  }

  apply(change: Change): void {
    if (change.type === 'put') {
      this.remove(change.run.id)
      this.runs.set(change.run.id, change.run)
      this.tally(change.run, 1)
    } else if (change.type === 'delete') this.delete(change.id)
    else {
      this.revocations.add(change)
      for (const { id, owner } of this.runs.values()) if (matches(change.who, owner)) this.delete(id)
    }
  }

  /** Forgets what has expired. It looks at the oldest only. */
  expire(): void {
    const now = Date.now()
    for (const { id, expires } of this.runs.values()) {
      if (expires > now) break
      this.delete(id)
    }
    for (const revocation of this.revocations) {
      if (revocation.at + REVOCATION_SPAN > now) break
      this.revocations.delete(revocation)
    }
  }

  /** The fewest changes that build this index again. */
  snapshot(): Change[] {
    return [...this.revocations, ...this.all().map((run): Change => ({ type: 'put', run }))]
  }

  private delete(id: string): void {
    this.remove(id)
    this.onDelete?.(id)
  }

  private remove(id: string): void {
    const run = this.runs.get(id)
    if (run) this.tally(run, -1)
    this.runs.delete(id)
  }

  private tally({ owner: { account }, bytes }: Listing, sign: 1 | -1): void {
    const count = this.countOf(account) + sign
    if (count > 0) this.counts.set(account, count)
    else this.counts.delete(account)
    this.bytes += sign * bytes
  }
}
