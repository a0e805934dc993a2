import type { Client as Client2 } from '@modelcontextprotocol/client'
import type { Client as Client1 } from '@modelcontextprotocol/sdk/client/index.js'
import { actionsFromMcp } from 'chaindrill/mcp'

declare const first: Client1
declare const second: Client2
declare const wrapper: Pick<Client1, 'listTools' | 'callTool' | 'experimental' | 'transport'>

actionsFromMcp(first)
actionsFromMcp(second, { include: ({ annotations }) => annotations?.readOnlyHint === true })
actionsFromMcp(wrapper)
// @ts-expect-error A transport is no client.
actionsFromMcp(second.transport)
