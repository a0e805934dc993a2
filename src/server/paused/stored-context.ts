import { engineOf } from '../../chain/executor'
import type { Dispatcher } from '../../rpc/dispatcher'
import { hasSecret } from '../../shape/inspect'
import type { RunRequest } from './store'

/** The request as it may leave this process: of its context, only the declared values that hold no secret. */
export function withoutSecretContext({ executor }: Dispatcher, request: RunRequest): RunRequest {
  if (!executor || !request.context) return request
  const declared = engineOf(executor).catalogue.context
  const plain = Object.entries(request.context).filter(([name]) => {
    const schema = declared.get(name)
    return schema && !hasSecret(schema.accepts)
  })
  return { ...request, context: Object.fromEntries(plain) }
}

/** A stored request with the context values that were left out of it, as they are now. */
export async function withSecretContext(dispatcher: Dispatcher, request: RunRequest): Promise<RunRequest> {
  if (!request.context) return request
  return { ...request, context: { ...(await dispatcher.contextFor(request)), ...request.context } }
}
