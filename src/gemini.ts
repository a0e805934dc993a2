export { type GeminiModelOptions, geminiModel } from './model/providers/gemini'
