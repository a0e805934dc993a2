// Holds the conversation, and stops dead at one of the points that it passes, to be killed there.
import { writeSync } from 'node:fs'
import { converse } from './three-turns'

const [folder, stopAt] = process.argv.slice(2)
let passed = 0

await converse(folder, (lastAct = () => {}) => {
  if (++passed !== Number(stopAt)) return
  lastAct()
  writeSync(1, 'stopped')
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000)
})
