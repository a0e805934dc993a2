import { createJobs } from 'chaindrill/jobs'
import { createRedisBus, redisJournal } from 'chaindrill/redis'
import Redis from 'ioredis'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { errorOf, read } from '../support/kit'
import { describeRedis, startRedis } from '../support/redis'

test.each(['/cache', '/1x', '/-1', '?db=two'])('a URL that ends in %s names no database', (end) => {
  expect(() => redisJournal({ redis: `redis://127.0.0.1:1${end}`, id: 'a' })).toThrow('must be a number')
})

describeRedis('a database that the server lacks', () => {
  test('fails journals, buses and jobs, and nothing is written to another', async () => {
    const server = await startRedis()
    onTestFinished(server.close)
    const redis = `${server.url}/99`
    const failure = { code: 'unavailable', message: expect.stringContaining('DB index is out of range') }
    await expect(redisJournal({ redis, id: 'a' }).open()).rejects.toMatchObject(failure)
    await expect(createRedisBus({ redis, events: {} })).rejects.toMatchObject(failure)
    const jobs = createJobs({ actions: { ping: read({}, z.null(), () => null) }, redis })
    errorOf(await jobs.enqueue('ping', {}), 'unavailable')
    await expect(jobs.work()).rejects.toMatchObject(failure)
    await jobs.close()

    const held = await redisJournal({ redis: `${server.url}/2`, id: 'a' }).open()
    await held.append('{}')
    await held.close()
    const client = new Redis(server.url)
    expect((await client.info('keyspace')).match(/db\d+/g)).toEqual(['db2'])
    client.disconnect()
  })
})
