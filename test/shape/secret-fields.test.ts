import { createAction, secret } from 'chaindrill'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'

describe.each([
  ['Zod 4', z],
  ['Zod 3', z3],
])('the fields of a secret object of %s', (_, lib) => {
  const Login = secret(lib.object({ password: lib.string() }))

  test.each([
    ['a spread', lib.object({ ...Login.shape })],
    ['a merge', Login.merge(lib.object({}))],
    ['a merge into another', lib.object({}).merge(Login)],
  ])('stay secret in %s', async (_, input) => {
    const events = []
    const logIn = createAction({ schema: { input, output: lib.null() }, execute: () => null })
    await logIn.run({ password: 'open sesame' }, { onEvent: (event) => events.push(event) })
    expect(JSON.stringify(events[0].input)).toContain('[[secret]]')
    expect(JSON.stringify(events)).not.toContain('sesame')
  })
})
