// Each API's rules for a request, and its way to write a reply. Every reply costs 11 tokens in and 7 out.
import { anthropicFaults, geminiFaults, openaiFaults } from '../provider-rules'

const piecesOf = (text = '') => text.match(/.{1,9}/gsu) ?? []

function openaiFormatFaults({ name, strict, schema, parameters }, rules = openaiFaults) {
  return [!/^[\w-]{1,64}$/.test(name ?? '') && 'bad name', ...(strict ? rules(schema ?? parameters) : [])]
}

const chatUsage = { prompt_tokens: 11, completion_tokens: 7, total_tokens: 18 }
const chatFinish = ({ stop, calls, finish }) =>
  finish ?? { truncated: 'length', filtered: 'content_filter' }[stop] ?? (calls ? 'tool_calls' : 'stop')
const chatHead = { id: 'c1', created: 1, model: 'm' }

export const chat = {
  path: /\/chat\/completions$/,
  faults: ({ model, messages, response_format, tools = [], stream, stream_options }, rules) => [
    !model && 'no model',
    !messages?.length && 'no messages',
    stream_options && !stream && 'stream_options without stream',
    ...(response_format
      ? [!response_format.json_schema.strict && 'not strict', ...openaiFormatFaults(response_format.json_schema, rules)]
      : []),
    ...tools.flatMap((tool) => [
      Object.keys(tool).length !== 2 && 'unknown key in a tool',
      ...openaiFormatFaults(tool.function, rules),
    ]),
  ],
  whole(reply) {
    const { text = null, stop, calls } = reply
    const tool_calls = calls?.map(([name, input], index) => ({
      id: `call_${index}`,
      type: 'function',
      function: { name, arguments: typeof input === 'string' ? input : JSON.stringify(input) },
    }))
    const said = stop === 'refused' ? { content: null, refusal: text } : { content: text, refusal: null }
    const message = { role: 'assistant', ...said, tool_calls }
    return { ...chatHead, choices: [{ index: 0, message, finish_reason: chatFinish(reply) }], usage: chatUsage }
  },
  stream(reply, { stream_options }) {
    const chunk = (delta, finish_reason = null) => ({ ...chatHead, choices: [{ index: 0, delta, finish_reason }] })
    const key = reply.stop === 'refused' ? 'refusal' : 'content'
    return {
      pieces: [chunk({ role: 'assistant' }), ...piecesOf(reply.text).map((piece) => chunk({ [key]: piece }))],
      ending: [
        chunk({}, chatFinish(reply)),
        ...(stream_options?.include_usage ? [{ ...chatHead, choices: [], usage: chatUsage }] : []),
      ],
      error: { error: { message: 'Scripted failure' } },
    }
  },
}

export const responses = {
  path: /\/responses$/,
  faults: ({ model, input, text, tools = [], response_format }, rules) => [
    !model && 'no model',
    !input?.length && 'no input',
    response_format && 'response_format has moved to text.format',
    ...(text?.format ? [!text.format.strict && 'not strict', ...openaiFormatFaults(text.format, rules)] : []),
    ...tools.flatMap((tool) => openaiFormatFaults(tool, rules)),
  ],
  whole({ text, stop, calls, finish }) {
    const reason = finish ?? { truncated: 'max_output_tokens', filtered: 'content_filter' }[stop]
    const part =
      stop === 'refused' ? { type: 'refusal', refusal: text } : { type: 'output_text', text, annotations: [] }
    const said = calls?.map(([name, input]) => ({
      type: 'function_call',
      id: 'f1',
      call_id: 'call_0',
      name,
      arguments: JSON.stringify(input),
    }))
    return {
      id: 'r1',
      object: 'response',
      created_at: 1,
      model: 'm',
      status: reason ? 'incomplete' : 'completed',
      error: null,
      incomplete_details: reason ? { reason } : null,
      output: [
        { type: 'reasoning', id: 'rs1', summary: [] },
        ...(said ?? [{ type: 'message', id: 'm1', role: 'assistant', content: [part] }]),
      ],
      usage: { input_tokens: 11, output_tokens: 7 },
    }
  },
  stream(reply) {
    const response = responses.whole(reply)
    const item = { output_index: 1, item: response.output[1] }
    const type = `response.${reply.stop === 'refused' ? 'refusal' : 'output_text'}.delta`
    return {
      pieces: [
        { type: 'response.created', response: { ...response, status: 'in_progress', output: [] } },
        { type: 'response.output_item.added', ...item },
        ...piecesOf(reply.text).map((delta) => ({ type, item_id: 'm1', output_index: 1, content_index: 0, delta })),
      ],
      ending: [
        { type: 'response.output_item.done', ...item },
        { type: `response.${response.status}`, response },
      ],
      error: {
        type: 'response.failed',
        sequence_number: 9,
        response: { ...response, status: 'failed', error: { code: 'server_error', message: 'Scripted failure' } },
      },
    }
  },
}

export const anthropic = {
  path: /\/v1\/messages$/,
  faults: ({ model, max_tokens, messages, output_config, tools = [] }) => [
    !(model && max_tokens) && 'model and max_tokens are required',
    messages.some(
      ({ role, content }) => !/^(user|assistant)$/.test(role) || content.trim?.() === '' || content[0]?.text === '',
    ) && 'a bad message',
    messages.at(-1)?.role !== 'user' && 'a reply cannot be prefilled',
    ...(output_config?.format ? anthropicFaults(output_config.format.schema) : []),
    ...tools.flatMap(({ strict, input_schema }) => (strict ? anthropicFaults(input_schema) : [])),
  ],
  whole({ text, stop, calls, finish }) {
    const said = calls?.map(([name, input]) => ({ type: 'tool_use', id: 't1', name, input })) ?? [
      { type: 'text', text },
    ]
    const refuses = stop === 'refused' || stop === 'filtered'
    return {
      id: 'a1',
      type: 'message',
      role: 'assistant',
      content: [
        { type: 'thinking', thinking: 'Perhaps {"steps": []}', signature: 's' },
        ...(stop === 'refused' ? [] : said),
      ],
      stop_reason:
        finish ?? (refuses ? 'refusal' : stop === 'truncated' ? 'max_tokens' : calls ? 'tool_use' : 'end_turn'),
      stop_details: stop === 'refused' ? { type: 'refusal', category: null, explanation: text } : null,
      usage: { input_tokens: 6, cache_read_input_tokens: 5, cache_creation_input_tokens: null, output_tokens: 7 },
    }
  },
  stream(reply) {
    const { content, stop_reason, stop_details, usage, ...head } = anthropic.whole(reply)
    const blocks = content.flatMap(({ type, ...block }, index) => [
      { type: 'content_block_start', index, content_block: { type, [type]: '' } },
      ...piecesOf(block[type]).map((piece) => ({
        type: 'content_block_delta',
        index,
        delta: { type: `${type}_delta`, [type]: piece },
      })),
      { type: 'content_block_stop', index },
    ])
    const message = { ...head, content: [], stop_reason: null, usage: { ...usage, output_tokens: 1 } }
    return {
      pieces: [{ type: 'message_start', message }, ...blocks],
      ending: [
        {
          type: 'message_delta',
          delta: { stop_reason, stop_details },
          usage: { input_tokens: null, output_tokens: 7 },
        },
        { type: 'message_stop' },
      ],
      error: { type: 'error', error: { type: 'overloaded_error', message: 'Scripted failure' } },
    }
  },
}

const candidate = (parts, more) => ({ candidates: [{ content: { role: 'model', parts }, ...more }] })
const thought = { thought: true, text: 'Perhaps {"steps": []}' }

export const gemini = {
  path: /:(streamG|g)enerateContent$/,
  faults: ({
    contents,
    tools = [],
    generationConfig: { responseJsonSchema, responseSchema, responseMimeType } = {},
  }) => [
    contents.some(({ role, parts }) => !/^(user|model)$/.test(role) || !parts[0] || parts[0].text === '') &&
      'a bad content',
    responseJsonSchema && (responseSchema || responseMimeType !== 'application/json') && 'a bad generationConfig',
    ...(responseJsonSchema ? geminiFaults(responseJsonSchema) : []),
    ...tools
      .flatMap(({ functionDeclarations }) => functionDeclarations)
      .flatMap(({ parametersJsonSchema }) => (parametersJsonSchema ? geminiFaults(parametersJsonSchema) : [])),
  ],
  whole({ text, stop, calls, finish }) {
    const usageMetadata = { promptTokenCount: 11, candidatesTokenCount: 4, thoughtsTokenCount: 3 }
    if (stop === 'refused')
      return { promptFeedback: { blockReason: 'SAFETY', blockReasonMessage: text }, usageMetadata }
    const said = calls?.map(([name, args]) => ({ functionCall: { name, args }, thoughtSignature: 's' })) ?? [{ text }]
    const finishReason = finish ?? { truncated: 'MAX_TOKENS', filtered: 'RECITATION' }[stop] ?? 'STOP'
    return { ...candidate([thought, ...said], { finishReason }), usageMetadata }
  },
  stream(reply) {
    const parts = reply.stop === 'refused' ? [] : [thought, ...piecesOf(reply.text).map((text) => ({ text }))]
    return {
      pieces: parts.map((part) => candidate([part])),
      ending: [gemini.whole(reply.stop === 'refused' ? reply : { ...reply, text: '' })],
      error: candidate([], { finishReason: 'OTHER' }),
    }
  },
}
