import type { ActionError } from '../action/error'
import { formatPath } from '../shape/path'

/** Tells a model why its reply was refused. @param mask Hides what the model may not see. */
export function correction({ message, issues }: ActionError, mask: (text: string) => string): string {
  const faults = issues?.map(({ path, message }) => `${formatPath(path) || 'root'}: ${message}`) ?? [message]
  return `That reply was not run.\n${faults.map((fault) => `- ${mask(fault)}\n`).join('')}Write it again in full, corrected, as JSON alone.`
}
