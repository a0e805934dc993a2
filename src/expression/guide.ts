const guideWith = (
  ending: string,
): string => `Use {"_expr": "<JavaScript expression>"} in place of any value, at any depth, that comes from earlier steps or is computed. It sees earlier steps by id, item, and $. A step {"id", "let": "<expression>"} names a value. "each" and "when" take an expression as a plain string. All is type-checked before anything runs.
You have operators, templates, spread, ?., arrow functions (a block may hold const, if, return), and what changes nothing of Array, String, Number, Math, Object (keys, values, entries, fromEntries, groupBy), Set, Map, JSON, Date, Intl.NumberFormat and Intl.DateTimeFormat. sort and reverse give copies. new Date() is now. addTime(t, {years, months, weeks, days, hours, minutes, seconds}) shifts a Date or an ISO text, and keeps its kind.
Refused: loops, assignment, push, forEach, regular expressions, await, and calling an action (make it a step).
Compare like with like: a Date with a Date. An empty list is truthy, so test .length. Sort numbers and dates with a comparer. null or undefined in arithmetic or in a text is an error: use ??.
What an index or find did not find is an error in a parameter: guard the step with "when". Only an absent optional field or ?? undefined leaves a parameter out. A step that needs a skipped step is skipped too; a ?? b joins two branches.
A step with "each" gives the list of its outputs, which lines up with its list unless "when" drops items.
An ID stays an ID only when picked from an output, never when typed or computed: orders.find(o => o.id === 'ord_7').id.
Example, with made-up actions:
{"steps": [{"id": "bills", "call": {"action": "listBills", "params": {}}}, {"id": "late", "let": "bills.filter(b => !b.paid && b.due < addTime(new Date(), {days: -30}))"}, {"id": "sent", "each": "late", "when": "item.cents >= 5000", "call": {"action": "remind", "params": {"bill": {"_expr": "item.id"}}}}], ${ending}}`

// biome-ignore lint/suspicious/noTemplateCurlyInString: it is an example for the model
const SUMMARY = '{"_expr": "`Reminded ${sent.length} of ${late.length}`"}'

/** What a model is told of expressions. A test holds it, with the format's own words, to 600 tokens. */
export const GUIDE: string = guideWith(`"result": [{"name": "summary", "value": ${SUMMARY}}]`)

/** Models follow the example, and an agent's plan with a `result` in place of `say` costs a second request. */
export const AGENT_GUIDE: string = guideWith(`"say": ${SUMMARY}`)
