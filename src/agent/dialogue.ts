import { ActionError, amend } from '../action/error'
import { asActionError } from '../action/session'

/** How often a faulty reply goes back to its model, unless the options say otherwise. */
export const CORRECTIONS = 2

/** One side of an exchange with a model: `ask`, an agent's turn, or a model action. */
export interface Dialogue<Checked, Result> {
  /** The text of the model's next reply. */
  nextReply(): Promise<string>
  /** Reads a reply. An `invalid_chain` or `invalid_json` that it throws is sent back. */
  check(reply: string): Promise<Checked>
  /** Tells the model what was wrong with its reply. */
  correct(fault: ActionError): unknown
  /** Acts on a sound reply. Gives the result, or nothing if the model is to go on. */
  act(checked: Checked): Promise<{ readonly result: Result } | undefined>
}

export const isFaultyReply = ({ code }: ActionError): boolean => code === 'invalid_chain' || code === 'invalid_json'

/** A request for a correction that fails would otherwise hide what was wrong in the first place. */
function afterFault(thrown: unknown, fault: ActionError | undefined): unknown {
  if (!fault || !(thrown instanceof ActionError) || thrown.code !== 'model_failed') return thrown
  return amend(thrown, {
    message: `${thrown.message}. It was asked to mend this: ${fault.message}`,
    issues: fault.issues,
  })
}

/**
 * The one loop: get a reply, send it back while it is faulty, act on it, and go on until there is a result.
 *
 * @param corrections How many faulty replies in a row are sent back.
 * @param sentBack How many have been already, by a process that has since died.
 */
export async function converse<Checked, Result>(
  dialogue: Dialogue<Checked, Result>,
  corrections: number,
  sentBack = 0,
): Promise<Result> {
  let fault: ActionError | undefined
  for (let left = corrections - sentBack; ; ) {
    const reply = await dialogue.nextReply().catch((thrown) => Promise.reject(afterFault(thrown, fault)))
    let checked: Checked
    try {
      checked = await dialogue.check(reply)
    } catch (thrown) {
      fault = asActionError(thrown)
      if (left-- <= 0 || !isFaultyReply(fault)) throw fault
      await dialogue.correct(fault)
      continue
    }
    const outcome = await dialogue.act(checked)
    if (outcome) return outcome.result
    fault = undefined
    left = corrections
  }
}
