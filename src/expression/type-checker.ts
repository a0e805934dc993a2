import type { IssueCode } from '../action/error'
import type { ExpressionIssue } from '../catalogue/language'
import { influenced } from '../shape/flows'
import { type Flows, marked, SECRET, type Shape } from '../shape/shape'
import { cite, tooComplex } from './faults'
import { ruleFor } from './rules'
import { fixedKey, type Lambda, type Node, type NodeOf, pathKey, type Quotable } from './syntax/tree'
import type { Checker, Facts, MemberNotes } from './types/checker'
import { listType, mayBe, NEVER, NOTHING, orNothing, unknownFrom } from './types/types'
import { bounded, unite, workOf } from './types/unite'

/** How deep the checker may go, counting the functions that it enters. */
const DEEPEST = 400
const MOST_ISSUES = 5

const SECRET_ADVICE =
  'is a secret, or may hold one. A secret can only be passed on, put into a text, or tested with ?? or against null.'

interface Finding {
  readonly code: IssueCode
  readonly part: Quotable
  readonly message: () => string
  readonly isSecret?: boolean
}

/** Gives each node of one expression its type, by the rule for its kind. */
export class TypeChecker implements Checker {
  readonly notes: MemberNotes = { undeclared: new Set(), ofSecret: new Set() }
  /** The marks of all that decides which parts of the expression are worked out, or picked. */
  branchFlows: Flows = 0
  private findings: Finding[] = []
  private readonly slots: Shape[] = []
  private readonly types = new Map<Node, Shape>()
  /** The marks that the node in hand has gathered. */
  private influence: Flows = 0
  private depth = 0
  private isPeeking = false

  /**
   * @param allFlows The marks of all the expression's inputs.
   * @param spend Counts work, and throws when there has been too much.
   */
  constructor(
    private readonly allFlows: Flows,
    readonly spend: (work: number) => void,
  ) {}

  get issues(): ExpressionIssue[] {
    const texts = new Map(
      this.findings.slice(0, 50).map(({ code, part, message }) => [`${cite(part)} ${message()}`, code]),
    )
    return [...texts].slice(0, MOST_ISSUES).map(([message, code]) => ({ code, message }))
  }

  bind(slot: number, shape: Shape): void {
    this.slots[slot] = shape
  }

  infer(node: Node, facts: Facts): Shape {
    if (++this.depth > DEEPEST)
      throw tooComplex(`An expression and the functions that it calls nest deeper than ${DEEPEST}`)
    const outer = this.influence
    this.influence = 0
    const found = node.kind === 'variable' ? this.variable(node, facts) : ruleFor(node).type(node, this, facts)
    this.spend(node.kind === 'variable' ? 2 : 2 + workOf(found))
    const shape = influenced(bounded(found), this.influence)
    if (this.chooses(node)) this.branchFlows |= this.influence
    if (!this.isPeeking) this.types.set(node, shape)
    this.influence = outer
    this.depth--
    return shape
  }

  /** Whether a node picks among values, as opposed to making one from all its parts. */
  private chooses(node: Node): boolean {
    if (node.kind === 'member') return fixedKey(node.key) === undefined
    if (node.kind !== 'method') return /^(conditional|logical|optional|call|apply|items|object)$/.test(node.kind)
    const receiver = this.types.get(node.receiver)?.cases ?? []
    return node.args.some(({ kind }) => kind === 'lambda') || receiver.some((type) => mayBe(type, 'list', 'set', 'map'))
  }

  private variable(node: NodeOf<'variable'>, facts: Facts): Shape {
    const held = this.slots[node.slot] ?? NEVER
    if (facts.size === 0) return held
    return facts.get(pathKey(node) ?? '') ?? (node.alias && this.peek(node.alias, facts)) ?? held
  }

  typeOf(node: Node): Shape | undefined {
    return this.types.get(node)
  }

  peek(node: Node, facts: Facts): Shape | undefined {
    const { isPeeking } = this
    this.isPeeking = true
    const [shape, findings] = this.apart(() => this.infer(node, facts))
    this.isPeeking = isPeeking
    return findings.length > 0 ? undefined : shape
  }

  /** Does some checking, and gives its findings to the caller to keep or to drop. */
  private apart<T>(check: () => T): [T, Finding[]] {
    const before = this.findings
    const own: Finding[] = []
    this.findings = own
    const result = check()
    this.findings = before
    return [result, own]
  }

  apply({ params, rest, body }: Lambda, args: readonly Shape[], facts: Facts, more?: Shape): Shape {
    for (const [index, slot] of params.entries()) this.bind(slot, args[index] ?? (more ? orNothing(more) : NOTHING))
    if (rest !== undefined) this.bind(rest, listType(unite([...args.slice(params.length), more ?? NEVER])))
    return this.infer(body, facts)
  }

  anyOf(ways: readonly (() => Shape)[]): Shape {
    this.spend(ways.length * 16)
    const tried = ways.map((way) => this.apart(way))
    const isHopeless = tried.every(([, findings]) => findings.length > 0)
    const counted = tried.flatMap(([, findings], index) =>
      findings.filter(({ isSecret }) => isSecret || (isHopeless && index === 0)),
    )
    this.findings.push(...counted.slice(0, 50))
    if (isHopeless) return NEVER
    // A way with a fault may still be taken, and nothing is known of what it gives.
    return unite(tried.map(([shape, findings]) => (findings.length > 0 ? marked(unknownFrom(), this.allFlows) : shape)))
  }

  repeat(check: () => boolean): void {
    for (;;) {
      const [isDone, findings] = this.apart(check)
      if (isDone) return void this.findings.push(...findings.slice(0, 50))
    }
  }

  report(code: IssueCode, part: Quotable, message: () => string): Shape {
    this.spend(8)
    this.findings.push({ code, part, message })
    return NEVER
  }

  inspect(flows: Flows, part: Quotable): void {
    if (flows & SECRET)
      this.findings.push({ code: 'type_mismatch', part, message: () => SECRET_ADVICE, isSecret: true })
    this.influence |= flows & ~SECRET
  }

  carry(flows: Flows): void {
    this.influence |= flows
  }
}
