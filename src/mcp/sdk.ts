import type { Server } from '@modelcontextprotocol/sdk/server/index.js'
import type { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js'
import type * as types from '@modelcontextprotocol/sdk/types.js'
import type { jsonSchemaValidator } from '@modelcontextprotocol/sdk/validation'
import { unavailable } from '../action/error'
import { once } from '../shape/values'

export interface Sdk {
  readonly Server: typeof Server
  readonly HttpTransport: typeof WebStandardStreamableHTTPServerTransport
  readonly types: typeof types
  /** Shared, or the server of each HTTP request would build its own. */
  readonly validator: jsonSchemaValidator
}

/** Loads the optional peer at first use, so that a server that gets no MCP request can do without it. */
export const loadSdk: () => Promise<Sdk> = once(async () => {
  try {
    const { Server } = await import('@modelcontextprotocol/sdk/server/index.js')
    const http = await import('@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js')
    const { AjvJsonSchemaValidator } = await import('@modelcontextprotocol/sdk/validation/ajv')
    return {
      Server,
      HttpTransport: http.WebStandardStreamableHTTPServerTransport,
      types: await import('@modelcontextprotocol/sdk/types.js'),
      validator: new AjvJsonSchemaValidator(),
    }
  } catch (cause) {
    const message = 'MCP needs the package @modelcontextprotocol/sdk: npm install @modelcontextprotocol/sdk'
    throw unavailable(message, cause)
  }
})
