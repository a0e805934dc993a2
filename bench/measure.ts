import type { Envelope } from 'chaindrill'

export type Work = () => unknown

const quantile = (values: readonly number[], q: number): number =>
  values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * q)] as number

export const median = (values: readonly number[]): number => quantile(values, 0.5)

const wallTime = (): number => performance.now()

/** The milliseconds that this process has computed for, which other processes don't add to. */
export function cpuTime(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/** Milliseconds for each of `times` runs in a row. */
async function time(work: Work, times: number, clock = wallTime): Promise<number> {
  const start = clock()
  for (let run = 0; run < times; run++) await work()
  return (clock() - start) / times
}

/**
 * Times several pieces of work side by side. Each is warmed up for half a second; then they take turns, in batches of
 * about 20 ms, so that whatever else the machine does falls on all alike. Gives each one's time in every round.
 */
export async function sideBySide<Name extends string>(
  works: Record<Name, Work>,
  rounds = 41,
  clock = wallTime,
): Promise<Record<Name, number[]>> {
  const runs = []
  for (const [name, work] of Object.entries<Work>(works)) {
    let batch = 1
    for (const end = performance.now() + 500; performance.now() < end; )
      batch = Math.ceil(20 / (await time(work, batch)))
    runs.push({ name, work, batch, times: [] as number[] })
  }
  for (let round = 0; round < rounds; round++)
    for (const { work, batch, times } of runs) times.push(await time(work, batch, clock))
  return Object.fromEntries(runs.map(({ name, times }) => [name, times])) as Record<Name, number[]>
}

const figure = (value: number): string => String(Number(value.toPrecision(3)))

export function duration(times: readonly number[]): string {
  const ms = median(times)
  return ms < 1 ? `${figure(ms * 1000)} µs` : `${figure(ms)} ms`
}

/** The median of the rounds' ratios, with the range of their middle half. */
export function ratio(times: readonly number[], beside: readonly number[]): string {
  const ratios = times.map((value, round) => value / (beside[round] as number))
  return `${figure(median(ratios))}x (${figure(quantile(ratios, 0.25))}–${figure(quantile(ratios, 0.75))})`
}

/** The ratio of the quickest tenth of the rounds, which a busy machine disturbs least. */
export const ratioAtBest = (times: readonly number[], beside: readonly number[]): string =>
  `${figure(quantile(times, 0.1) / quantile(beside, 0.1))}x`

export function table(title: string, head: readonly string[], rows: readonly (readonly unknown[])[]): void {
  console.log(
    [`\n## ${title}\n`, ...[head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`)].join(
      '\n',
    ),
  )
}

/** A failure would be timed as quick work, so each benchmark first sees its own succeed. */
export function must<Data>(envelope: Pick<Envelope<Data>, 'data' | 'error'>): Data {
  if (envelope.error) throw envelope.error
  return envelope.data as Data
}
