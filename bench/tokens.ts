import { encode } from 'gpt-tokenizer/encoding/o200k_base'

/** The `o200k_base` tokens of a text, or of any other value as JSON. */
export const tokensOf = (value: unknown): number[] => encode(typeof value === 'string' ? value : JSON.stringify(value))
