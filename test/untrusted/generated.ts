// A world with untrusted values of every kind, and plans over it that are mostly sound.
import { brand, createAction, createPlanExecutor, untrusted } from 'chaindrill'
import fc from 'fast-check'
import { z } from 'zod'
import { expr, named, read, ref, step, write } from '../support/kit'

const MailId = brand('MailId', z.string())
const Mail = z.object({
  id: MailId,
  unread: z.boolean(),
  folder: z.string(),
  body: untrusted(z.string()),
  cc: untrusted(z.string()).optional(),
  score: untrusted(z.number()),
  links: untrusted(z.array(z.string())),
  headers: z.record(untrusted(z.string()), z.number()),
})

/** Only what an outsider wrote has this in it. */
export const TRACE = 'QZ'

const text = fc.constantFrom('', 'a', '7', 'inbox', 'aQZ', 'QZ b', 'QZ 0 a')
const outsidePart = fc.record(
  {
    body: text,
    cc: text,
    score: fc.constantFrom(0, 1, 2),
    links: fc.array(text, { maxLength: 2 }),
    headers: fc.dictionary(text, fc.constantFrom(0, 1), { maxKeys: 2, noNullPrototype: true }),
  },
  { requiredKeys: ['body', 'score', 'links', 'headers'], noNullPrototype: true },
)

/** All that outsiders write in one run. */
export const outside = fc.record({ mails: fc.tuple(outsidePart, outsidePart, outsidePart), note: text })

const Text = z.string()
const made = ({ deps }, ...entry) => deps.writes.push(entry) && 'done'

/** Its `deps` are `{ mails, writes }`. `writes` gets each write, less the places that are marked to take untrusted values. */
export const executor = createPlanExecutor(
  {
    inbox: read({}, z.array(Mail), (_, { deps }) =>
      deps.mails.map((mail, n) => ({ id: `m${n}`, unread: n !== 1, folder: n ? 'inbox' : 'a', ...mail })),
    ),
    echo: read({ text: Text.optional() }, Text, ({ text = 'none' }) => text),
    words: read({ text: Text }, z.array(Text), ({ text }) => text.split(' ').filter(Boolean)),
    fussy: read({ text: Text }, Text, ({ text }) => (/^$|Z/.test(text) ? Promise.reject(new Error(text)) : text)),
    send: write({ tag: Text, to: Text, cc: Text.optional(), body: untrusted(Text) }, Text, ({ tag, to, cc }, ctx) =>
      made(ctx, tag, to, cc),
    ),
    trash: write({ id: MailId }, Text, ({ id }, ctx) => made(ctx, 'trash', id)),
    flag: createAction({ schema: { input: untrusted(z.object({ id: MailId })), output: Text }, execute: () => 'done' }),
  },
  { context: { NOTE: untrusted(Text) } },
)

/** Every conversation begins with it. `off` is always skipped, and `maybe` as an outsider decides. */
const OPENING = {
  steps: [
    step('mails', 'inbox'),
    step('off', 'echo', {}, { when: 'mails[1].unread' }),
    step('maybe', 'echo', {}, { when: "mails[0].body.includes('a')" }),
  ],
}

/** Writes the replies of one conversation. Later ones build on the steps of earlier ones. */
class Writer {
  names = { text: [], number: [], flag: [], texts: [], mails: ['mails'], box: [] }
  /** The type of `item`, inside a step that has `each`. */
  item = undefined
  /** Whether the expression in hand may read marked fields. Without this, few plans would get past their first write. */
  readsMarked = false
  count = 0

  constructor(random) {
    this.random = random
  }

  /** One of the choices. A function is called only if it is chosen, and `false` is no choice. */
  pick(...choices) {
    const open = choices.filter((choice) => choice !== false)
    const choice = open[Math.floor(this.random() * open.length)]
    return typeof choice === 'function' ? choice() : choice
  }

  path(type, mail = this.item === 'mails' ? 'item' : this.pick('mails[0]', 'mails[1]')) {
    const boxed = this.names.box.flatMap((box) => ({ text: [`${box}.text`], number: [`${box}.number`] })[type] ?? [])
    const plain = { text: [`${mail}.folder`, `${mail}.folder`, 'off'], flag: [`${mail}.unread`] }[type] ?? []
    const marked =
      { text: [`${mail}.body`, '$.NOTE', 'maybe'], number: [`${mail}.score`], texts: [`${mail}.links`] }[type] ?? []
    const item = type === 'text' && this.item === 'texts' && 'item'
    return this.pick(...plain, ...(this.readsMarked ? marked : []), ...this.names[type].slice(-3), ...boxed, item)
  }

  code(type, depth = 2, mail = undefined) {
    const constant = { text: "'a'", number: '1', flag: '(mails.length > 1)', texts: 'mails.map(m => m.folder)' }[type]
    const leaf = () => (type === 'box' ? false : this.path(type, mail)) || constant
    if (depth <= 0) return leaf()
    const [t, n, f, l, m] = ['text', 'number', 'flag', 'texts', 'mails'].map(
      (inner) =>
        (of = mail) =>
          this.code(inner, depth - 1, of),
    )
    const same = () => this.code(type, depth - 1, mail)
    const marked = (make) => this.readsMarked && make
    const one = mail ?? 'mails[0]'
    if (type === 'box') return `({ text: ${t()}, number: ${n()}, fixed: 1 })`
    const forms = {
      text: [
        () => `(${t()} + ${t()})`,
        () => `\`\${${n()}}\``,
        () => `${l()}.join()`,
        () => `(${l()}[${n()}] ?? 'none')`,
        () => `([${t()}, ${t()}][${n()}] ?? 'none')`,
        () => `(${m()}.find(m => ${f('m')})?.folder ?? 'none')`,
        () => `${m()}.reduce((all, m) => all + ${t('m')}, '')`,
        () => `(() => { if (${f()}) return ${t()}; return 'b' })()`,
        () => `(({ cc = ${t()} }) => cc)(${this.readsMarked ? one : "{ cc: 'a' }"})`,
        marked(() => `(${one}.cc ?? ${t()})`),
        marked(() => `(${one}.cc?.concat(${t()}) ?? 'a')`),
        marked(() => `JSON.stringify(${one})`),
      ],
      number: [
        () => `${t()}.length`,
        () => `Number(${t()})`,
        () => `(${this.path('text', mail)}${this.pick('.', '?.')}length ?? 0)`,
        () => `${this.pick(l, m)}.length`,
        () => `new Set(${l()}).size`,
        () => `${l()}.indexOf(${t()})`,
        marked(() => `Object.keys(${one}).length`),
        marked(() => `({ a: 1, ...${one}.headers }).a`),
      ],
      flag: [
        () => `${t()}.includes('a')`,
        () => `(${n()} > 0)`,
        () => `(${f()} ${this.pick('&&', '||')} ${f()})`,
        () => `${m()}.some(m => ${f('m')})`,
        marked(() => `('cc' in ${one})`),
      ],
      texts: [
        () => `${m()}.map(m => ${t('m')})`,
        () => `${l()}.map(() => ${t()})`,
        () => `[${t()}, ...${l()}]`,
        () => `${l()}.toSorted()`,
        () => `Object.keys(Object.groupBy(${m()}, m => ${t('m')}))`,
        marked(() => `Object.keys(${one}.headers)`),
      ],
      mails: [
        () => `${m()}.filter(m => ${f('m')})`,
        () => `${m()}.toSorted((a, b) => ${n('a')} - ${n('b')})`,
        () => `${m()}.slice(${n()})`,
      ],
    }
    return this.pick(
      leaf,
      leaf,
      () => `(${f()} ? ${same()} : ${same()})`,
      () => `(${leaf()} ?? ${same()})`,
      ...forms[type],
    )
  }

  /** What `make` gives, with marked fields in reach as often as `share` says. */
  marking(share, make) {
    this.readsMarked = this.random() < share
    return make()
  }

  text(share) {
    return this.marking(share, () =>
      this.pick(
        'a',
        () => ref(this.path('text')),
        () => ({ _text: `<{{${this.path('text')}}}>` }),
        () => expr(this.code('text', this.pick(0, 1, 2))),
      ),
    )
  }

  when(share) {
    return this.marking(share, () =>
      this.pick(
        'mails[1].unread',
        () => this.code('flag', this.pick(1, 2)),
        () => ({ path: this.path('text'), op: this.pick('eq', 'contains'), value: this.text(share) }),
        () => ({ path: this.readsMarked ? 'mails[0].cc' : this.path('text'), op: this.pick('exists', 'missing') }),
      ),
    )
  }

  step() {
    const id = `s${++this.count}`
    const action = this.pick(
      'let',
      'let',
      'let',
      'echo',
      'echo',
      'echo',
      'words',
      'fussy',
      'fussy',
      'send',
      'send',
      'trash',
      'flag',
    )
    if (action === 'let') {
      const type = this.pick(...Object.keys(this.names))
      const made = named(
        id,
        this.marking(0.5, () => this.code(type)),
      )
      this.names[type].push(id)
      return made
    }
    const share = action === 'send' || action === 'trash' ? 0.2 : 0.5
    const list = this.pick(undefined, undefined, 'mails', 'texts')
    const each = list && this.marking(share, () => this.code(list, this.pick(0, 1)))
    this.item = list
    const when = this.pick(undefined, () => this.when(share))
    const mail = () =>
      list === 'mails' ? ref('item.id') : this.marking(share, () => expr(`${this.code('mails', 1)}[0].id`))
    const params =
      action === 'send'
        ? { tag: id, to: this.text(share), cc: this.pick(null, () => this.text(share)), body: this.text(0.7) }
        : action === 'trash' || action === 'flag'
          ? { id: mail() }
          : { text: this.text(share) }
    this.item = undefined
    if (!(action === 'words' && list)) this.names[action === 'words' || list ? 'texts' : 'text'].push(id)
    return step(id, action, params, { each, when })
  }

  /** A plan, which for an agent may have `say`. */
  plan(answers) {
    const steps = Array.from({ length: this.pick(1, 2, 3) }, () => this.step())
    const value = () =>
      this.pick(
        () => this.text(0.5),
        () => [this.text(0.5), 1],
        () => this.marking(0.5, () => expr(this.code(this.pick(...Object.keys(this.names))))),
        () => ref(this.pick(...steps).id),
      )
    return this.pick(
      { steps },
      () => ({ steps, result: [{ name: 'shown', value: value() }] }),
      answers && (() => ({ steps, say: this.text(0.5) })),
    )
  }
}

/** Up to `most` plans, after one that reads the inbox. @param answers They are an agent's, and may have `say`. */
export const plans = (most, answers) =>
  fc
    .tuple(fc.noBias(fc.integer({ min: 1, max: 2 ** 31 - 2 })), fc.integer({ min: 1, max: most }))
    .map(([seed, length]) => {
      let state = seed
      const writer = new Writer(() => {
        state = (state * 48271) % (2 ** 31 - 1)
        return state / (2 ** 31 - 1)
      })
      return [OPENING, ...Array.from({ length }, () => writer.plan(answers))]
    })
