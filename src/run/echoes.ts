import type { CallSecrets } from '../action/call-site'
import type { SecretMasker } from '../action/secrets'
import {
  type CallStep,
  type Deferred,
  deferredIn,
  type Reference,
  referencesOf,
  referencesOfGuard,
  type Step,
} from '../program/program'
import { conform, MISFIT } from '../shape/conform'
import { hasSecret } from '../shape/inspect'
import { type Shape, UNKNOWN } from '../shape/shape'
import { remember } from '../shape/values'

/**
 * Follows the secrets that types can't: a call that got one may echo it in a plain part of its output, as in a signed
 * link. Whether it did is known only once it has run.
 */
export class Echoes {
  /** The indexes of the steps that have dealt with a secret. */
  private readonly sources = new Set<Reference['from']>()

  constructor(private readonly masker: SecretMasker) {}

  /** Notes a value that may hold a secret in a plain place. */
  addSource(index: number): void {
    this.sources.add(index)
  }

  /** Whether any of these paths, in this step, starts at such a value. */
  mayEcho(references: readonly Reference[], step?: Step): boolean {
    if (this.sources.size === 0) return false
    const list = step?.kind === 'call' ? referencesOfGuard(step.each) : []
    return references.some(({ from }) => (from === 'item' ? this.mayEcho(list) : this.sources.has(from)))
  }

  /** Whether a value holds a secret that would arrive in a plain part of a place. */
  isEcho(value: unknown, shape: Shape, place = UNKNOWN): boolean {
    // The fields that the place does not take never arrive.
    const passed = conform(value, shape, place)
    return this.masker.isExposedIn(passed === MISFIT ? value : passed, place)
  }

  /** Gives the test of whether a text holds a secret, which searches a long text only once. */
  detector(): (text: string) => boolean {
    const verdicts = new Map<string, boolean>()
    const search = (text: string): boolean => this.masker.maskText(text) !== text
    return (text) => {
      if (verdicts.size >= 16) verdicts.clear()
      return text.length < 256 ? search(text) : remember(verdicts, text, () => search(text))
    }
  }

  /** The secrets that one call gets: those that the checker saw, and those that are echoed into its plain parameters. */
  secretsOf(step: CallStep, index: number, isEchoed: (deferred: Deferred) => boolean): CallSecrets | undefined {
    const { action, params, secrets } = step
    const echoed =
      this.sources.size > 0 &&
      !secrets?.exposed &&
      deferredIn(params).some((deferred) => this.mayEcho(referencesOf(deferred), step) && isEchoed(deferred))
    if (echoed || secrets || hasSecret(action.input.accepts) || hasSecret(action.output.yields)) this.sources.add(index)
    return echoed ? { params: secrets?.params ?? [], exposed: true } : secrets
  }
}
