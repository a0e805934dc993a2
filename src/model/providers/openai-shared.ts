// What the Chat Completions API and the Responses API have in common.

export const FILTERED = "The provider's content filter stopped the reply"

export const formatOf = (schema: Record<string, unknown>) => ({ name: 'reply', strict: true, schema })
