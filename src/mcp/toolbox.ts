import type { CallToolResult, Tool } from '@modelcontextprotocol/sdk/types.js'
import { isRepeatable } from '../action/callable'
import { ActionError } from '../action/error'
import type { CallEvent, Identity, Metadata } from '../action/types'
import { type AnyExecutor, engineOf } from '../chain/executor'
import { parseReply } from '../chain/parse'
import { fromPlainJson } from '../check/read-plain-json'
import { contextReferences, type Program } from '../program/program'
import type { Dispatcher, DispatchOptions, Served } from '../rpc/dispatcher'
import { ModelView } from '../run/model-view'
import { quote, toText } from '../shape/text'
import { type Dictionary, once, remember } from '../shape/values'
import { PLAN_TOOL, toolNames } from './names'
import { roundingError } from './numbers'
import { failure, stepsOf, success } from './results'
import { isTool, isWrapped, planToolFor, toolFor } from './tools'

/** How many different sets of permitted actions keep their format in memory. */
const MOST_FORMATS = 32

/** Whether a run has made, or may have made, a call of one of these actions that must not be made twice. */
const wrote = ({ steps }: Metadata, actions: readonly Served[]): boolean =>
  steps.some(
    ({ action, status }) =>
      (status === 'ok' || status === 'unknown') && actions.some((one) => one.name === action && !isRepeatable(one)),
  )

/** A dispatcher's actions as a model may list them, call them and see their results. */
export class Toolbox {
  private readonly tools: ReadonlyMap<string, { action: Served; describe: () => Tool }>
  private readonly chained: readonly Served[]
  private readonly executors = new Map<string, AnyExecutor>()

  constructor(private readonly dispatcher: Dispatcher) {
    const { actions, executor } = dispatcher
    const chained: ReadonlyMap<string, Served> = executor ? engineOf(executor).catalogue.actions : new Map()
    // The executor may hold another copy of an action, whose `mcp: false` holds unless this copy says otherwise.
    const isHidden = ({ name, mcp }: Served): boolean => (mcp ?? chained.get(name)?.mcp) === false
    const offered = [...actions.values()].filter((action) => isTool(action) && !isHidden(action))
    const names = toolNames(offered.map(({ name }) => name))
    this.tools = new Map(
      offered.map((action) => {
        const name = names.get(action.name) as string
        return [name, { action, describe: once(() => toolFor(action, name)) }]
      }),
    )
    this.chained = [...chained.values()].filter(({ name, mcp }) => mcp !== false && actions.get(name)?.mcp !== false)
  }

  /** The tools that this caller may use. */
  async list(identity: Identity | undefined): Promise<Tool[]> {
    const tools = [...this.tools.values()]
    const permitted = await this.permitted([...tools.map(({ action }) => action), ...this.chained], identity)
    const chained = this.chained.filter((action) => permitted.has(action))
    return [
      ...tools.filter(({ action }) => permitted.has(action)).map(({ describe }) => describe()),
      ...(chained.length > 0 ? planToolFor(this.executorOver(chained)) : []),
    ]
  }

  /** @throws `not_found`, for a name that is no tool's. */
  async call(name: string, input: Dictionary, options: DispatchOptions): Promise<CallToolResult> {
    if (name === PLAN_TOOL && this.chained.length > 0) return this.runChain(input, options)
    const tool = this.tools.get(name)
    if (tool) return this.runAction(tool.action, input, options)
    const planned = this.chained.filter((action) => action.name === name)
    const hint = (await this.permitted(planned, options.identity)).size > 0 ? ` Call it inside ${PLAN_TOOL}.` : ''
    throw new ActionError({ code: 'not_found', message: `There is no tool ${quote(name)}.${hint}` })
  }

  private async permitted(actions: readonly Served[], identity: Identity | undefined): Promise<Set<Served>> {
    const distinct = [...new Set(actions)]
    const objections = await Promise.all(distinct.map((action) => this.dispatcher.authorise(action, { identity })))
    return new Set(distinct.filter((_, index) => !objections[index]))
  }

  private executorOver(actions: readonly Served[]): AnyExecutor {
    const names = actions.map(({ name }) => name)
    const { pick } = this.dispatcher.executor as AnyExecutor & { pick(names: string[]): AnyExecutor }
    if (this.executors.size > MOST_FORMATS) this.executors.clear()
    return remember(this.executors, JSON.stringify(names), () => pick(names))
  }

  private async runAction(action: Served, json: Dictionary, options: DispatchOptions): Promise<CallToolResult> {
    // An envelope's data is never masked, but the same output in the last event is.
    let shown: unknown
    const onEvent = (event: CallEvent): unknown => {
      if (event.type === 'end') shown = event.data
      return options.onEvent?.(event)
    }
    const rounded = roundingError('invalid_input', `input for ${action.name}`, json)
    if (rounded) return failure((await this.dispatcher.authorise(action, options)) ?? rounded)
    const input = fromPlainJson(json, action.input.accepts)
    const { error, metadata } = await this.dispatcher.call(action.name, input, { ...options, onEvent })
    if (error) return failure(error, undefined, wrote(metadata, [action]))
    return success(isWrapped(action) || typeof shown !== 'object' ? { result: shown } : shown)
  }

  private async runChain(json: Dictionary, options: DispatchOptions): Promise<CallToolResult> {
    const { dispatcher, chained } = this
    // The issues of a faulty chain would tell a stranger about the actions.
    if (!options.identity && (await this.permitted(chained, undefined)).size === 0)
      return failure(new ActionError({ code: 'unauthenticated', message: 'A plan needs an identity' }))
    const rounded = roundingError('invalid_input', `input for ${PLAN_TOOL}`, json)
    if (rounded) return failure(rounded)
    // Read with the offered actions alone, so that the others can't be called, nor be suggested by an issue.
    const { catalogue } = engineOf(this.executorOver(chained))
    const parsed = parseReply(catalogue, toText(json), new Set())
    if (!parsed.ok) return failure(parsed.error)
    let shown: { view: ModelView; program: Program } | undefined
    const { onEvent } = options
    const watch = (event: CallEvent): unknown =>
      onEvent?.(event.type === 'progress' ? { ...event, value: shown?.view.value(event.value) } : event)
    const watched: DispatchOptions = { ...options, onEvent: onEvent && watch }
    const { error, data, metadata } = await dispatcher.chain(parsed.data, watched, async (program, masker, context) => {
      shown = { view: new ModelView(masker), program }
      if (contextReferences(program).length > 0) await shown.view.learn(catalogue, context)
      return program
    })
    const steps = stepsOf(metadata)
    if (error) return failure(shown?.view.error(error) ?? error, steps, wrote(metadata, chained))
    return success({ result: data === undefined ? data : shown?.view.data(data, shown.program), steps })
  }
}
