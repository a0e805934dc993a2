import type { Actions } from '../action/action'
import { type ActionError, invalidInput, unavailable } from '../action/error'
import { quietly, Session } from '../action/session'
import type { Envelope } from '../action/types'
import { Pending } from '../bus/pending'
import type { AnyExecutor } from '../chain/executor'
import { createDispatcher, type Dispatcher } from '../rpc/dispatcher'
import { refusal } from '../rpc/public'
import type { ActionsIn } from '../rpc/served.types'
import { oneLine } from '../shape/text'
import { type Dictionary, messageOf } from '../shape/values'
import { approve, cancel, outcome } from './control'
import { announcer } from './events'
import { type JobRecord, statusOf, type Work } from './record'
import { backendFor, settingsFrom } from './settings'
import type { JobStatus } from './status'
import { existing, Store } from './store'
import { admit, draft } from './submit'
import { assertTask, DEFAULT_QUEUE, queueOf } from './tasks'
import type { Jobs, JobsOptions, JobWorker, SubmitOptions, WaitOptions, WorkOptions } from './types'
import { Worker } from './worker'

const closed = (): ActionError => unavailable('These jobs have been closed')

function checked(id: unknown): string {
  if (typeof id === 'string') return id
  throw invalidInput("A job's id is a string: data.id in the envelope of enqueue or submit")
}

/**
 * Runs actions and chains in the background: on any machine with `redis`, and in this process without.
 *
 * @example
 * const jobs = createJobs({ actions, executor, redis: process.env.REDIS_URL })
 * const queued = await jobs.submit(chain)
 * await jobs.work({ deps })
 * if (queued.ok) console.log(await jobs.result(queued.data.id))
 */
export function createJobs<E extends AnyExecutor | undefined = undefined, A extends Actions = ActionsIn<E>>(
  options: JobsOptions<A, E>,
): Jobs<A, E> {
  const settings = settingsFrom(options)
  const { actions, executor, middleware, logger, tracer, timeZone } = options
  const served = { actions, executor, middleware, logger, tracer, timeZone }
  const dispatcher = createDispatcher(served)
  for (const action of dispatcher.actions.values()) assertTask(action)

  const workers = new Set<JobWorker>()
  const waits = new Set<AbortController>()
  const starting = new Pending()
  const requests = new Pending()
  let opened: Promise<Store> | undefined
  let closing: Promise<void> | undefined
  let isClosed = false

  const onError = (error: unknown): void => quietly(() => logger?.error(oneLine(`[Jobs] ${messageOf(error)}`)))
  const { changed, progressed } = announcer(options.bus, (publishing) => requests.add(publishing).catch(onError))

  function store(): Promise<Store> {
    opened ??= backendFor(settings, onError).then((backend) => new Store(backend, changed))
    return opened.catch((cause) => Promise.reject(unavailable(cause)))
  }

  /** Handlers that are finishing may still submit, so nothing is refused until the workers have stopped. */
  function answer<Data>(name: string, body: () => Promise<Data>): Promise<Envelope<Data>> {
    if (isClosed) return Promise.resolve(refusal(name, closed()))
    return requests.add(new Session(name, {}).run(body))
  }

  const add = (action: string | undefined, input: unknown, given?: SubmitOptions): Promise<Envelope<{ id: string }>> =>
    answer(action ?? 'Chain', async () => {
      const record = await draft(dispatcher, action, input, given ?? {})
      await admit(await store(), record)
      return { id: record.id }
    })

  const control = (act: (store: Store, id: string) => Promise<JobRecord>, id: unknown): Promise<Envelope<JobStatus>> =>
    answer('Job', async () => statusOf(await act(await store(), checked(id))))

  async function result(id: string, given?: WaitOptions): Promise<Envelope<unknown>> {
    const wait = new AbortController()
    waits.add(wait)
    const waited = await answer('Job', async () => outcome(await store(), checked(id), given ?? {}, wait.signal))
    waits.delete(wait)
    wait.abort()
    return waited.ok ? (waited.data ?? refusal('Job', closed())) : waited
  }

  async function work(given: WorkOptions = {}): Promise<JobWorker> {
    const { queues = [DEFAULT_QUEUE, ...[...dispatcher.actions.values()].map(queueOf)], concurrency = 8 } = given
    const dispatcherFor = ({ context: stored, identity }: Work): Dispatcher => {
      const context = async (): Promise<Dictionary> => ({
        ...stored,
        ...(typeof given.context === 'function' ? await given.context(identity) : given.context),
      })
      return createDispatcher({ ...served, deps: given.deps as object | undefined, context })
    }
    if (closing) throw closed()
    const place = { store: await store(), lease: settings.lease, dispatcherFor, onEvent: progressed }
    const worker = new Worker({ ...place, actions: dispatcher.actions, queues, concurrency, onError })
    await worker.start()
    workers.add(worker)
    return { stop: () => worker.stop().then(() => void workers.delete(worker)) }
  }

  async function close(): Promise<void> {
    await starting.settled()
    await Promise.all([...workers].map((worker) => worker.stop()))
    isClosed = true
    for (const wait of waits) wait.abort()
    await requests.settled()
    await opened?.then(({ backend }) => backend.close(), onError)
  }

  return {
    enqueue: (action, input, given) => add(String(action), input, given),
    submit: (chain, given) => add(undefined, chain, given),
    result,
    status: (id) => control(async (store, id) => existing(id, await store.read(id)), id),
    cancel: (id) => control(cancel, id),
    approve: (id, decisions) => control((store, id) => approve(store, id, decisions), id),
    work: (given?: WorkOptions) => starting.add(work(given)),
    close: () => (closing ??= close()),
  } as Jobs<A, E>
}
