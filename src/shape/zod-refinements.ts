import * as core from 'zod/v4/core'
import { timePattern } from './pattern'
import type { Refinements } from './shape'

/** Zod's string formats that mean the same as one of JSON Schema's. */
const FORMATS: Readonly<Record<string, string>> = {
  email: 'email',
  uuid: 'uuid',
  guid: 'uuid',
  url: 'uri',
  datetime: 'date-time',
  date: 'date',
  ipv4: 'ipv4',
  ipv6: 'ipv6',
}

function addStringFormat(rules: Refinements, def: core.$ZodCheckStringFormatDef): void {
  const { local, offset, precision, version } = def as {
    local?: boolean
    offset?: boolean
    precision?: number | null
    version?: string
  }
  // A caller's own format, or own pattern for e-mail, may take what JSON Schema's of that name does not.
  const custom =
    'fn' in def || (def.format === 'email' && def.pattern && def.pattern.source !== core.regexes.email.source)
  const format = custom || local || precision === -1 ? undefined : FORMATS[def.format]
  if (format) rules.format = format
  if (format === 'date-time') rules.pattern ??= timePattern({ offset, precision })
  // A JSON Schema pattern has no flags, so one that depends on them would refuse good values.
  else if ((!format || (format === 'uuid' && version)) && def.pattern && !/[ims]/.test(def.pattern.flags))
    rules.pattern = def.pattern.source
}

/** The refinements of a Zod string, number or array that JSON Schema can state. */
export function refinementsOf(schema: core.$ZodType): Refinements {
  const rules: Refinements = {}
  const { def: own } = schema._zod
  const [least, most] =
    own.type === 'array' ? (['minItems', 'maxItems'] as const) : (['minLength', 'maxLength'] as const)
  for (const check of [schema, ...(own.checks ?? [])]) {
    const { def } = (check as core.$ZodChecks)._zod
    // What follows `.trim()` and its like speaks of the changed value, not of the one that a model writes.
    if ((def.check as string) === 'overwrite') break
    if ('value' in def && !Number.isFinite(Number(def.value))) continue
    if (def.check === 'greater_than') rules[def.inclusive ? 'minimum' : 'exclusiveMinimum'] = Number(def.value)
    if (def.check === 'less_than') rules[def.inclusive ? 'maximum' : 'exclusiveMaximum'] = Number(def.value)
    if (def.check === 'multiple_of') rules.multipleOf = Number(def.value)
    if (def.check === 'number_format' && def.format.includes('int')) rules.integer = true
    if (def.check === 'number_format' && def.format === 'uint32') rules.minimum ??= 0
    if (def.check === 'min_length') rules[least] = def.minimum
    if (def.check === 'max_length') rules[most] = def.maximum
    if (def.check === 'length_equals') Object.assign(rules, { [least]: def.length, [most]: def.length })
    if (def.check === 'string_format') addStringFormat(rules, def)
  }
  return rules
}
