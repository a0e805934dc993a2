// An assistant's message: its plans, their calls, and its words. React writes every value as text.
import { type DynamicToolUIPart, isToolUIPart, type ToolUIPart, type UIMessage } from 'ai'

interface Step {
  id: string
  action: string
  title?: string
  state: 'waiting' | 'done' | 'skipped' | 'stopped' | 'not-run'
}
export type Message = UIMessage<{ status: string; error?: string }, { plan: { steps: Step[] } }>
type Call = ToolUIPart | DynamicToolUIPart

interface Props {
  message: Message
  /** Writing again denies what was pending, so only the last message can still be waiting. */
  isLast: boolean
  decide(decision: { id: string; approved: boolean }): unknown
}

const LABELS: Record<string, string> = {
  waiting: 'Waiting',
  'input-available': 'Running',
  'approval-requested': 'Needs approval',
  'approval-responded': 'Decided',
  'output-available': 'Done',
  done: 'Done',
  'output-denied': 'Denied',
  'output-error': 'Failed',
  stopped: 'Stopped',
  unknown: 'In doubt',
  skipped: 'Skipped',
  'not-run': 'Never ran',
}

const aboutCall = (call?: Call) =>
  (call?.callProviderMetadata?.chaindrill ?? {}) as {
    plan?: string
    step?: string
    reasons?: string[]
    outcome?: string
  }

const dollars = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' })

function Values({ of }: { of: unknown }) {
  return (
    <dl>
      {Object.entries(typeof of === 'object' ? (of ?? {}) : { value: of }).map(([name, value]) => (
        <div key={name}>
          <dt>{name === 'cents' ? 'amount' : name}</dt>
          <dd>
            {name === 'cents' ? dollars.format(value / 100) : typeof value === 'string' ? value : JSON.stringify(value)}
          </dd>
        </div>
      ))}
    </dl>
  )
}

function Row({ step, call, isLast, decide }: Omit<Props, 'message'> & { step: Step; call?: Call }) {
  const { reasons, outcome } = aboutCall(call)
  const state = outcome ?? call?.state ?? step.state
  return (
    <li data-state={state}>
      <strong>{step.title ?? step.action}</strong>
      <span className="state">{LABELS[state]}</span>
      {call && <Values of={call.output ?? call.input} />}
      {call?.errorText && <p className="failure">{call.errorText}</p>}
      {reasons?.map((reason) => (
        <p key={reason} className="untrusted">
          An outsider had a say: {reason.replaceAll('`', '"')}.
        </p>
      ))}
      {isLast && call?.state === 'approval-requested' && (
        <p className="decide">
          <button type="button" onClick={() => decide({ id: call.approval.id, approved: false })}>
            Deny
          </button>
          <button type="button" className="primary" onClick={() => decide({ id: call.approval.id, approved: true })}>
            Approve
          </button>
        </p>
      )}
    </li>
  )
}

export function Answer({ message: { parts, metadata }, ...rest }: Props) {
  const calls = parts.filter(isToolUIPart)

  function rowsOf(plan: string | undefined, step: Step) {
    const own = calls.filter((call) => aboutCall(call).plan === plan && aboutCall(call).step === step.id)
    if (own.length === 0) return <Row key={step.id} step={step} {...rest} />
    return own.map((call) => <Row key={call.toolCallId} step={step} call={call} {...rest} />)
  }

  const text = parts
    .map((part) => (part.type === 'text' && !part.providerMetadata?.chaindrill?.withdrawn ? part.text : ''))
    .join('')
  return (
    <article>
      {parts.map(
        (part) =>
          part.type === 'data-plan' && (
            <ol key={part.id}>{part.data.steps.flatMap((step) => rowsOf(part.id, step))}</ol>
          ),
      )}
      {text && <p className="words">{text}</p>}
      {metadata?.status === 'failed' && <p role="alert">{metadata.error}</p>}
    </article>
  )
}
