import { type ActionError, amend } from '../action/error'
import { HIDDEN, hidePlaces, SecretMasker } from '../action/secrets'
import type { Catalogue } from '../catalogue/catalogue'
import {
  isFixed,
  naturalValue,
  type Program,
  type Reference,
  referencesIn,
  type Step,
  type Term,
  valueOfStep,
} from '../program/program'
import { hasSecret } from '../shape/inspect'
import type { Shape } from '../shape/shape'
import { toText } from '../shape/text'
import { type Dictionary, type Key, mapChildren, own } from '../shape/values'

const isPrivate = ({ from, shape }: Reference): boolean => from === 'context' || hasSecret(shape)

/** A result's value, masked by what its term drew on. A part that can't be traced to its own term is hidden whole. */
function concealTerm(value: unknown, term: Term | undefined): unknown {
  if (value === undefined || (term && !referencesIn(term).some(isPrivate))) return value
  if (term?.kind === 'reference' && term.reference.from !== 'context') return hidePlaces(value, term.reference.shape)
  if (term?.kind === 'list')
    return mapChildren(value as object, (item, at) => concealTerm(item, term.items[at as number]))
  if (term?.kind !== 'object' || !term.entries.every(({ key }) => isFixed(key))) return HIDDEN
  const terms = new Map(
    term.entries.map(({ key, value }) => [typeof key === 'string' ? key : naturalValue(key), value]),
  )
  return mapChildren(value as object, (child, key) => concealTerm(child, terms.get(key)))
}

/** A chain's data without secrets, the outputs of calls that got one through a plain parameter, and context values. */
function concealData(data: unknown, { steps, result }: Program): unknown {
  if (result.length === 0) return hidePlaces(data, valueOfStep(steps.at(-1) as Step))
  const terms = new Map<unknown, Term>(result.map(({ name, value }) => [name, value]))
  return mapChildren(data as object, (value, name) => concealTerm(value, terms.get(name)))
}

/** Stands between a run and a model. It hides the run's secrets, and the context too, wherever their text turns up. */
export class ModelView {
  private readonly context = new SecretMasker()

  constructor(private readonly secrets: SecretMasker) {}

  /** Learns the context as it was given, and as its defaults and transforms make it. */
  async learn({ context }: Catalogue, given: Readonly<Dictionary> = {}): Promise<void> {
    this.context.add(given)
    for (const [name, { validate }] of context) this.context.add((await validate(own(given, name))).value)
  }

  text(text: string): string {
    return this.context.maskText(this.secrets.maskText(text))
  }

  /** A value as JSON. It is masked in that form, since a `toJSON` may bring out what the value itself keeps in. */
  value(value: unknown, shape?: Shape): unknown {
    const text = toText((shape ? hidePlaces(value, shape) : value) ?? null)
    try {
      return this.context.mask(this.secrets.mask(JSON.parse(text)))
    } catch {
      return this.text(text)
    }
  }

  /** A chain's data as JSON: hidden by type where the program draws on what is private, and by text everywhere. */
  data(data: unknown, program: Program): unknown {
    return this.value(concealData(data, program))
  }

  error(error: ActionError): ActionError {
    const keys = (path: readonly Key[]): Key[] => path.map((key) => (typeof key === 'string' ? this.text(key) : key))
    return amend(error, {
      message: this.text(error.message),
      path: error.path && keys(error.path),
      issues: error.issues?.map(({ code, path, message }) => ({ code, path: keys(path), message: this.text(message) })),
    })
  }
}
