import { createHash } from 'node:crypto'
import { invalidInput } from '../action/error'
import { type Position, type Posting, positionOf } from '../bus/log'
import type { IdentityFilter } from '../bus/types'
import { decodeValue, encodeValue } from '../shape/codec'
import { messageOf } from '../shape/values'

/** The format of a stream's records. A change that an older release could misread needs a new number. */
const VERSION = '1'

/** A request that every process answers with a count. The values in `who` are digests. */
export interface Question {
  readonly who: IdentityFilter
  /** The channel for the answers, and what marks them as answers to this. */
  readonly replyTo: string
  readonly id: number
}

export type Body = ({ type: 'event' } & Posting) | ({ type: 'revoke' } & Question) | { type: 'begin' }

/** Sessions and tokens are credentials, so Redis gets only their digests. */
export const disguise = (value: string): string => createHash('sha256').update(value).digest('base64url')

/**
 * Numbers a record and adds it; with no body, adds one only to begin an epoch. Gives the stream's last id and position.
 *
 * A new epoch begins when the stream is empty or the server is not the one that wrote the last record. A server that
 * has restarted or taken over may have lost records that it acknowledged, and nothing else would show it.
 * The server is known by the `run_id` in `INFO`, so such a loss can go unnoticed if the Redis user may not run `INFO`.
 *
 * The caller reads on from the id that it has `seen`. A stream that began again within that millisecond, or under a
 * slower clock, has lower ids, so the record is put past it.
 */
export const APPEND = `
local stream, length, epoch, body = KEYS[1], ARGV[1], ARGV[2], ARGV[3]
local seen, seenEpoch = ARGV[4], ARGV[5]
local function parts(id) local time, count = id:match('(%d+)-(%d+)') return tonumber(time), tonumber(count) end
local seenTime, seenCount = parts(seen)
local function isUnseen(id)
  local time, count = parts(id)
  return time > seenTime or (time == seenTime and count > seenCount)
end
local info = redis.pcall('INFO', 'server')
local server = type(info) == 'string' and string.match(info, 'run_id:(%x+)') or ''
local last = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1]
local seq = 1
if last and last[2][3] == 'server' and last[2][4] == server then
  epoch, seq = last[2][6], tonumber(last[2][8])
  local isInReach = isUnseen(last[1]) or (last[1] == seen and epoch == seenEpoch)
  if body == '' and isInReach then return { last[1], epoch, seq } end
  seq = seq + 1
end
if body == '' then body = '{"type":"begin"}' end
local function add(id)
  return redis.call('XADD', stream, 'MAXLEN', '~', length, id,
    'v', '${VERSION}', 'server', server, 'epoch', epoch, 'seq', string.format('%d', seq), 'body', body)
end
local id = add('*')
if not isUnseen(id) then
  redis.call('XDEL', stream, id)
  id = add(string.format('%d-0', seenTime + 1))
end
return { id, epoch, seq }`

export function formatEvent({ event, data, to }: Posting): string {
  try {
    return JSON.stringify({ type: 'event', event, to, data: encodeValue(data) })
  } catch (cause) {
    throw invalidInput(`The payload for ${event} can't be stored in Redis: ${messageOf(cause)}`)
  }
}

/** Every version keeps these fields in these places. A record that something else wrote is an epoch of its own. */
export const positionIn = ([, , , , , epoch = '', , seq]: readonly string[]): Position =>
  positionOf(`${epoch}-${seq}`) ?? { epoch: 'unknown', seq: 1 }

/** Throws on a record that this release can't read. */
export function bodyIn([, version, , , , , , , , text = '']: readonly string[]): Body {
  if (version !== VERSION) throw new Error(`its format is not version ${VERSION}, which this release reads`)
  const body = JSON.parse(text) as Body
  return body.type === 'event' ? { ...body, data: decodeValue(body.data) } : body
}

/** Whether one stream id, `milliseconds-counter`, comes before another. */
export function precedes(a: string, b: string): boolean {
  const [[aTime = 0, aCount = 0], [bTime = 0, bCount = 0]] = [a.split('-').map(Number), b.split('-').map(Number)]
  return aTime === bTime ? aCount < bCount : aTime < bTime
}
