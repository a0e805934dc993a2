import type { Catalogue } from '../catalogue/catalogue'
import type { At, Term } from '../program/program'
import type { Shape } from '../shape/shape'
import type { Dictionary } from '../shape/values'
import type { Findings } from './findings'

/** Reads the forms that take a value from elsewhere. `TreeChecker` does so for trees, and `PlanScope` for plans. */
export interface Links {
  call(node: Dictionary, place: Shape, at: At): Term
  ref(path: unknown, place: Shape, at: At): Term
  text(template: unknown, place: Shape, at: At): Term
  /** Absent in a tree, where `_expr` is a key like any other. */
  expression?(text: unknown, place: Shape, at: At): Term
}

/** What is allowed in the part of the chain that is being read. */
export interface Scope {
  /** Absent where calls and references have no place. */
  readonly links?: Links
  /** Inside `_json`, where nothing is a reserved form. */
  readonly verbatim?: boolean
  /** Literals are allowed, even in strict mode. */
  readonly free?: boolean
}

/** Reads any value of a chain. The readers of lists and objects call back into it for what they hold. */
export interface ValueReader {
  readonly catalogue: Catalogue
  readonly findings: Findings
  value(node: unknown, place: Shape, at: At, scope: Scope): Term
}

/** The term that stands in for a refused value, so that checking can go on and find further issues. */
export const fault = (shape: Shape, at: At): Term => ({ kind: 'fault', shape, at })
