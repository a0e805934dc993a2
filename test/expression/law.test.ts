import { expect, test } from 'vitest'
import { engineKnows, engineOutcome, inZone, show } from './engine'
import { expectNone, expressions, samples } from './grammar'
import { outcomeOf } from './language'
import { data, schemasOf } from './world'

const schemas = schemasOf()
const ZONES = ['UTC', 'America/New_York', 'Europe/London', 'Australia/Lord_Howe']
/** The interpreter runs on a machine in another zone, which must never show. */
const MACHINE_ZONE = 'Asia/Kathmandu'

/** What the interpreter and the engine give for each of many expressions. */
function compared(count, looseness, timeZone) {
  const all = samples(count, { text: expressions(looseness), data }, ZONES.indexOf(timeZone))
  const cases = all.filter(({ text }) => engineKnows(text))
  const ours = inZone(MACHINE_ZONE, () => cases.map(({ text, data }) => outcomeOf(text, schemas, data, { timeZone })))
  return inZone(timeZone, () =>
    cases.map(({ text, data }, index) => {
      const own = ours[index]
      return { text, own, engine: own.refusal || own.limit ? {} : engineOutcome(text, data) }
    }),
  )
}

const agrees = ({ own, engine }) => 'value' in own && 'value' in engine && show(own.value) === show(engine.value)
const report = ({ own, engine }) => `${show(own)}, but the engine has ${show(engine)}`
const shareOf = (cases, test) => cases.filter(test).length / cases.length

test.each(ZONES)('a well-typed expression is accepted, and gives what the engine gives in %s', (timeZone) => {
  const cases = compared(500, 0, timeZone)
  const mayStop = ({ own, engine }) => own.fault && (engine.thrown || /NaN|not a finite|invalid date/.test(own.fault))
  const isMistake = ({ own }) =>
    /never finds them equal|reads "b" from|compares (nothing|null)|with (nothing|null)/.test(own.refusal)
  expectNone(
    cases.filter((one) => !agrees(one) && !mayStop(one) && !isMistake(one)),
    report,
  )
  expect(shareOf(cases, agrees)).toBeGreaterThan(0.8)
})

test.each(ZONES.slice(0, 2))('whatever the checker accepts stops, or gives what the engine gives in %s', (timeZone) => {
  const cases = compared(1200, 10, timeZone)
  // Only own properties can be read, where the engine also finds those of a prototype.
  const readsInherited = ({ text, engine }) => /constructor|__proto__|native code/.test(text + show(engine))
  const wrong = cases.filter((one) => 'value' in one.own && !agrees(one) && !readsInherited(one))
  expectNone(wrong, report)
  expect(shareOf(cases, agrees)).toBeGreaterThan(0.3)
})
