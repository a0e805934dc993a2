export { type AnthropicModelOptions, anthropicModel } from './model/providers/anthropic'
