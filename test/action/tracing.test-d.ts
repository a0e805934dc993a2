import { trace } from '@opentelemetry/api'
import { ask, createAction, createAgent, createPlanExecutor, type Model, type Tracer } from 'chaindrill'
import { asTool } from 'chaindrill/ai-sdk'
import { runCli } from 'chaindrill/cli'
import { createClient } from 'chaindrill/client'
import { createJobs } from 'chaindrill/jobs'
import { createMcpServer } from 'chaindrill/mcp'
import { createServer } from 'chaindrill/server'
import { z } from 'zod'

declare const model: Model
const tracer = trace.getTracer('app') satisfies Tracer
const ping = createAction({ schema: { input: z.object({}), output: z.null() }, execute: () => null })
const executor = createPlanExecutor({ ping })

ping.run({}, { tracer })
executor.execute({ steps: [] }, { tracer })
ask(executor, { model, prompt: 'Hi', tracer })
asTool(executor, { tracer })
createAgent(executor, { model }).send('Hi', { tracer })
createServer({ executor, tracer })
createMcpServer({ name: 'app', executor, tracer })
runCli({ name: 'app', executor, tracer })
createJobs({ executor, tracer })
createClient({ url: 'http://localhost', actions: { ping }, tracer })

// @ts-expect-error A provider is not a tracer.
ping.run({}, { tracer: trace.getTracerProvider() })
