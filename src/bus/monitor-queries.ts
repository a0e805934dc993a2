import * as z from 'zod/v4'
import { createAction } from '../action/action'
import type { Identity } from '../action/types'
import type { Reading } from '../shape/read'
import type { Schema } from '../shape/standard'
import type { Hub } from './hub'
import type { MonitorActions, News, Queries } from './monitor.types'
import { Attention, keyedState } from './monitor-schemas'
import { yieldedList } from './schemas'
import type { Source } from './source'

type Sources = ReadonlyMap<string, Source>

/** The queries for someone who `sees` some events. A source that is hidden answers as one that is unknown. */
export function queriesOver(sources: Sources, sees: (source: Source, news: News) => boolean): Queries<unknown> {
  const find = (name: string): Source | undefined => {
    const source = sources.get(name)
    return source && sees(source, { event: 'sourceAlive', data: { source: name } }) ? source : undefined
  }
  const shows = (source: Source, key: string): boolean => sees(source, source.stateOf(key))
  return {
    activeSources: () => [...sources.keys()].filter((name) => find(name)?.alive),
    state(name) {
      const source = find(name)
      if (!source) return []
      return [...source.keys].flatMap(([key, { state }]) => (shows(source, key) ? [{ key, state }] : []))
    },
    attention(name) {
      const source = find(name)
      const attention = source?.mostPressing((key) => shows(source, key)) ?? null
      return source && sees(source, { event: 'attentionChanged', data: { source: name, attention } }) ? attention : null
    },
    cost: (name) => find(name)?.cost ?? 0,
    lastSeen: (name) => find(name)?.lastSeen ?? null,
  }
}

/** The queries as actions. A caller is told only what the bus would deliver to it. */
export function queryActions(sources: Sources, hub: Hub, state: Reading): MonitorActions<unknown> {
  const seenBy = (identity: Identity | undefined): Queries<unknown> =>
    queriesOver(sources, ({ owner }, news) =>
      hub.admits({ identity }, { to: owner, message: { id: '', channel: 'monitor', ...news } }),
    )
  const about = (query: Exclude<keyof Queries<unknown>, 'activeSources'>, description: string, output: Schema) =>
    createAction({
      description,
      schema: { input: z.object({ source: z.string() }), output },
      sideEffects: false,
      execute: ({ source }, { identity }) => seenBy(identity)[query](source),
    })
  return {
    activeSources: createAction({
      description: 'List the sources whose heartbeats are coming',
      schema: { input: z.object({}), output: z.array(z.string()) },
      sideEffects: false,
      execute: (_, { identity }) => seenBy(identity).activeSources(),
    }),
    sourceState: about('state', "List the state of each of a source's keys", yieldedList(keyedState(state))),
    sourceAttention: about('attention', "Get a source's most pressing need for attention, or null", Attention),
    sourceCost: about('cost', "Get a source's cost so far", z.number()),
    sourceLastSeen: about(
      'lastSeen',
      'Get when a source last reported, in milliseconds since the epoch, or null',
      z.number().nullable(),
    ),
  } as MonitorActions<unknown>
}
