async function readCounting(body: ReadableStream<Uint8Array>, most: number, tooLarge: () => Error): Promise<string> {
  const reader = body.getReader()
  const decoder = new TextDecoder()
  let [text, bytes] = ['', 0]
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    bytes += chunk.value.length
    if (bytes > most) throw tooLarge()
    text += decoder.decode(chunk.value, { stream: true })
  }
  return text + decoder.decode()
}

/** Reads an HTTP request's body. One of more than `most` bytes is refused by its header, or as soon as it shows. */
export function readWithin(request: Request, most: number, tooLarge: () => Error): Promise<string> | string {
  const length = request.headers.get('content-length')
  if (length === null || request.headers.has('transfer-encoding'))
    return request.body ? readCounting(request.body, most, tooLarge) : ''
  if (!(Number(length) <= most)) throw tooLarge()
  return request.text()
}
