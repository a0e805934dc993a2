import type * as core from 'zod/v4/core'

const PLAIN_TYPES =
  /^(string|number|boolean|bigint|date|null|undefined|void|never|any|unknown|enum|literal|array|tuple|object|record|union|nullable|optional|default|readonly)$/
const PLAIN_CHECKS =
  /^((greater|less)_than|multiple_of|(number|string)_format|(min|max)_length|length_equals|overwrite)$/

/** The keys under which those types hold other schemas, besides an object's `shape`. */
const CHILDREN = ['items', 'options', 'element', 'rest', 'catchall', 'keyType', 'valueType', 'innerType'] as const

type Parts = { shape?: core.$ZodShape } & Partial<Record<(typeof CHILDREN)[number], core.$ZodType | core.$ZodType[]>>

/** Whether a schema and all that it holds pass a test. It looks only inside the plain types. */
export function everyPart(schema: core.$ZodType, test: (def: core.$ZodTypeDef) => boolean): boolean {
  const parts = new Set([schema])
  for (const part of parts) {
    const { def } = part._zod
    if (!PLAIN_TYPES.test(def.type) || !test(def)) return false
    const holder = def as unknown as Parts
    for (const inner of CHILDREN.flatMap((key) => holder[key] ?? [])) parts.add(inner)
    for (const field of Object.values(holder.shape ?? {})) parts.add(field)
  }
  return true
}

/** Whether a schema is made only of parts that can't be async. Zod runs such a one through its compiled parsers. */
export const isSurelySync = (schema: core.$ZodType): boolean =>
  everyPart(schema, ({ checks = [] }) => checks.every((check) => PLAIN_CHECKS.test(check._zod.def.check)))
