// Two runs that differ only in untrusted values, with every approval denied, send the planning model the same requests
// and make the same writes, apart from the places that are marked to take such values and from where a run stops.
// To search further:  FUZZ_RUNS=5000 SEED=7 npx vitest run test/untrusted/non-interference
import { ask, createAgent, memoryJournal } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { executor, outside, plans, TRACE } from './generated'

const numRuns = Number(process.env.FUZZ_RUNS ?? 60)
const seed = Number(process.env.SEED ?? 1)
const now = new Date('2031-06-11T09:30:00Z')

/** Runs the replies in one world. Each request is noted with the writes that were made before it. */
async function observe(converse, replies, { mails, note }, last) {
  const writes = []
  const seen = []
  const script = [...replies, ...Array(replies.length + 1).fill(last)]
  const model = scriptedModel(
    script.map((reply) => ({ system, messages, schema }) => {
      seen.push({ request: { system, messages, schema }, writes: [...writes] })
      return reply
    }),
  )
  const error = await converse(
    model,
    { context: { NOTE: note }, deps: { mails, writes }, now, approve: () => false },
    () => seen.length > replies.length,
  )
  return { seen, writes, error }
}

/** The sentences of a request that say where plans have stopped. */
const stopsIn = ({ request }) => JSON.stringify(request.messages).match(/The plan stopped.*?Nothing else ran/g) ?? []

function expectOneToBeginTheOther(a, b) {
  expect(a.slice(0, b.length)).toEqual(b.slice(0, a.length))
}

/** Gives whether the two runs could be compared to their ends. */
function compare(a, b) {
  for (const { seen } of [a, b]) expect(JSON.stringify(seen)).not.toContain(TRACE)
  for (const [index, one] of a.seen.slice(0, b.seen.length).entries()) {
    const other = b.seen[index]
    if (
      String(stopsIn(one)) === String(stopsIn(other)) &&
      !(stopsIn(one).length > 0 && one.writes.length !== other.writes.length)
    )
      expect(one).toEqual(other)
    else {
      expectOneToBeginTheOther(one.writes, other.writes)
      return false
    }
  }
  if (a.error || b.error) expectOneToBeginTheOther(a.writes, b.writes)
  else expect(a).toEqual(b)
  return !a.error && !b.error
}

async function holdsFor(converse, replies, last) {
  const tally = { whole: 0, wrote: 0 }
  const law = fc.asyncProperty(replies, outside, outside, async (script, ...worlds) => {
    const [a, b] = await Promise.all(worlds.map((world) => observe(converse, script, world, last)))
    if (compare(a, b)) tally.whole++
    if (a.writes.length > 0) tally.wrote++
  })
  await fc.assert(law, { numRuns, seed, endOnFailure: true })
  // The law would hold for plans that all stopped at once.
  expect(tally.whole).toBeGreaterThan(numRuns / 3)
  expect(tally.wrote).toBeGreaterThan(numRuns / 8)
}

test('in the rounds of ask', { timeout: 600_000 }, () =>
  holdsFor(
    async (model, options) =>
      (await ask(executor, { ...options, model, prompt: 'Go', rounds: 6, corrections: 4 })).error,
    plans(3, false),
    { steps: null },
  ),
)

test("in an agent's rounds and turns", { timeout: 600_000 }, () =>
  holdsFor(
    async (model, options, isOver) => {
      const [agent, journal] = [createAgent(executor, { model, rounds: 8, corrections: 6 }), memoryJournal()]
      while (!isOver()) {
        const { error } = await agent.send('Go on', { ...options, journal })
        if (error) return error
      }
      return undefined
    },
    plans(5, true),
    { say: 'Done' },
  ),
)
