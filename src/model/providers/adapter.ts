/** Refuses, when a model is defined, a client of another kind or a missing name. */
export function assertClient(method: unknown, name: unknown, usage: string): void {
  if (typeof method !== 'function' || typeof name !== 'string' || name === '')
    throw new TypeError(`Expected a client and a model's name, as in ${usage}`)
}
