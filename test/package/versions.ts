// The two ends of the peer ranges in package.json, and what else is installed beside them.
import { manifest } from './shell'

/** The first version in a range such as `^5.58 || ^6` or `>=0.39 <2`. */
const lowest = (range) => [...range.match(/[\d.]+/)[0].split('.'), 0, 0].slice(0, 3).join('.')

export const OLDEST = {
  ...Object.fromEntries(Object.entries(manifest.peerDependencies).map(([name, range]) => [name, lowest(range)])),
  // `ai` and `openai` ask for these.
  zod: '3.25.76',
  ws: '8.18.0',
  '@ai-sdk/anthropic': '3.0.0',
  '@ai-sdk/google': '3.0.0',
  '@ai-sdk/openai': '3.0.0',
  'ai-5': 'npm:ai@5.0.299',
}

/** Several of these need Node 22. When a range gains a major version, name that version here. */
export const NEWEST = {
  '@anthropic-ai/sdk': '1.24.0',
  '@google/genai': '3.6.1',
  '@hono/node-server': '2.1.13',
  '@modelcontextprotocol/sdk': '1.32.3',
  ai: '7.1.5',
  bullmq: '6.7.12',
  commander: '15.1.0',
  hono: '5.0.3',
  ioredis: '6.2.0',
  openai: '7.79.0',
  ws: '8.23.4',
  zod: '4.6.7',
  '@ai-sdk/anthropic': '4.0.119',
  '@ai-sdk/google': '4.0.137',
  '@ai-sdk/openai': '4.0.133',
  '@modelcontextprotocol/client': '2.6.0',
}
