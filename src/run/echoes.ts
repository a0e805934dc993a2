import type { SecretMasker } from '../action/secrets'
import { deferredIn, type Reference, referencesOf, type Step } from '../program/program'
import { conform, MISFIT } from '../shape/conform'
import { hasSecret } from '../shape/inspect'
import { UNKNOWN } from '../shape/shape'

/**
 * Follows the secrets that types can't: a call that got one may echo it in a plain part of its output, as in a signed
 * link. Whether it did is known only once it has run.
 */
export class Echoes {
  /** The indexes of the steps that have dealt with a secret. */
  private readonly sources = new Set<Reference['from']>()

  constructor(private readonly masker: SecretMasker) {}

  /** Whether a value that a step reads holds a secret that an earlier call echoed. */
  isEcho(reference: Reference, { each }: Step, value: unknown, place = UNKNOWN): boolean {
    if (!this.sources.has(reference.from === 'item' && each ? each.from : reference.from)) return false
    // The fields that the place does not take never arrive.
    const passed = conform(value, reference.shape, place)
    return this.masker.isExposedIn(passed === MISFIT ? value : passed, place)
  }

  /** The secrets that one call gets: those that the checker saw, and those that are echoed into its plain parameters. */
  secretsOf(step: Step, index: number, find: (reference: Reference) => unknown): Step['secrets'] {
    const { action, params, secrets } = step
    const echoed =
      this.sources.size > 0 &&
      !secrets?.exposed &&
      deferredIn(params).some((deferred) =>
        referencesOf(deferred).some((reference) => this.isEcho(reference, step, find(reference), deferred.shape)),
      )
    if (echoed || secrets || hasSecret(action.input.accepts) || hasSecret(action.output.yields)) this.sources.add(index)
    return echoed ? { params: secrets?.params ?? [], exposed: true } : secrets
  }
}
