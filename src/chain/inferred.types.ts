// What the compiler infers for an executor's members. Nobody need write these, but a project that emits declarations
// can export an executor, or a member of one, only if each has a name outside this package.

export type { Unreachable } from '../catalogue/reach'
export type { ChainRunOptions } from '../run/execution'
export type { ActionsSetup, ExecuteTree } from './actions-executor'
export type { ActionCall, NameIn, NodeCall, PlanOver, PlanStep, Tree } from './chain.types'
export type { Compatibility } from './definitions'
export type { ChainOf } from './executor.types'
export type { ExplainOptions } from './explain'
export type { ChainSetup, Drill, Drillable } from './nodes.types'
export type { ContextValues } from './values.types'
