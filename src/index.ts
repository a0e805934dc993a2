export {
  type Action,
  type ActionDefinition,
  type ActionParams,
  type ActionResponse,
  type Actions,
  type AnyAction,
  createAction,
} from './action/action'
export type { RetryPolicy } from './action/callable'
export {
  ActionError,
  type ActionErrorJson,
  type ApprovalRequest,
  type ErrorCode,
  type Issue,
  type IssueCode,
} from './action/error'
export type {
  CallEvent,
  Context,
  Envelope,
  Identity,
  Logger,
  Metadata,
  Middleware,
  RunOptions,
  RunTime,
  StepRecord,
  Tracer,
} from './action/types'
export type {
  Agent,
  AgentEvent,
  AgentOptions,
  Answer,
  Demanded,
  ReadOptions,
  ResumeOptions,
  SendOptions,
  Transcript,
} from './agent/agent.types'
export { ask } from './agent/ask/ask'
export type { AskEvent, AskOptions, AskResult } from './agent/ask/ask.types'
export { createAgent } from './agent/create-agent'
export type { AskMetadata } from './agent/metadata'
export { createModelAction } from './agent/model-action'
export type { StatedLimits as Limits } from './catalogue/limits'
export { type ActionsExecutor, createActionsExecutor } from './chain/actions-executor'
export type { Plan } from './chain/chain.types'
export { createChain } from './chain/create-chain'
export type { AnyExecutor, ExecuteOptions, ExecutorOptions } from './chain/executor'
export * from './chain/inferred.types'
export type { ChainExecutor, ChainNode, NodeInput } from './chain/nodes.types'
export type { ParseResult } from './chain/parse'
export { createPlanExecutor, type PlanExecutor } from './chain/plan-executor'
export { createResponseFormat, type ResponseFormat } from './chain/response-format'
export type { Format, FormatProblem, Target } from './format/format'
export type { Message, Model, ModelReply, ModelRequest, ModelTarget, Usage } from './model/model'
export type { Repair } from './reply/read-reply'
export { type Journal, memoryJournal, type OpenJournal } from './run/journal'
export { type Branded, type BrandOf, brand, type MayBeBrand, secret, untrusted } from './shape/marks'
export type { Schema } from './shape/standard'
