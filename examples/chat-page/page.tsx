// Runs in the browser. It keeps nothing of its own: the server's journal has the conversation.
import { useChat } from '@ai-sdk/react'
import { DefaultChatTransport, isToolUIPart, lastAssistantMessageIsCompleteWithApprovalResponses } from 'ai'
import { useEffect, useState } from 'react'
import { createRoot } from 'react-dom/client'
import { Answer, type Message } from './answer'

const EXAMPLES = ['Refund the last order of ada@example.com', 'Answer the ticket from bo@example.com']

const api = `/api${location.pathname}`
const transport = new DefaultChatTransport<Message>({
  api,
  prepareSendMessagesRequest: ({ messages }) => ({ body: { message: messages.at(-1) } }),
})

async function history(): Promise<Message[]> {
  const response = await fetch(api)
  if (!response.ok) throw new Error(await response.text())
  return response.json()
}

const isOpen = ({ metadata }: Message) => metadata?.status === 'waiting' || metadata?.status === 'unfinished'

function Chat({ initial }: { initial: Message[] }) {
  const sendAutomaticallyWhen = lastAssistantMessageIsCompleteWithApprovalResponses
  const chat = useChat({ messages: initial, transport, sendAutomaticallyWhen })
  const { messages, setMessages, status, error } = chat
  const [text, setText] = useState('')
  const last = messages.at(-1)
  const isBusy = status === 'submitted' || status === 'streaming'
  const isUnfinished = status === 'ready' && last?.metadata?.status === 'unfinished'
  const hasFailed = last?.metadata?.status === 'failed'

  // A stream updates only its own message. What becomes of a turn that was left, or passed over, is in the journal.
  const isBehind = isUnfinished || (status === 'ready' && messages.slice(0, -1).some(isOpen))
  useEffect(() => {
    if (!isBehind) return
    let isFollowing = true
    const timer = setInterval(() => history().then((all) => isFollowing && setMessages(all), console.warn), 500)
    return () => {
      isFollowing = false
      clearInterval(timer)
    }
  }, [isBehind, setMessages])

  const progress = JSON.stringify(last)
  useEffect(() => {
    if (progress || error) scrollTo(0, document.body.scrollHeight)
  }, [progress, error])

  // Either way the server goes on from its journal, and runs nothing twice.
  const isUnsent = last?.parts.some((part) => isToolUIPart(part) && part.state === 'approval-responded')
  const goOn = () => (isUnsent ? chat.sendMessage() : chat.regenerate())

  return (
    <>
      <div role="log">
        {messages.map((message) =>
          message.role === 'user' ? (
            <p key={message.id} className="user">
              {message.parts.map((part) => part.type === 'text' && part.text)}
            </p>
          ) : (
            <Answer
              key={message.id}
              message={message}
              isLast={message === last}
              decide={chat.addToolApprovalResponse}
            />
          ),
        )}
        {(error || isUnfinished) && !hasFailed && (
          <p role="alert">
            {error?.message ?? 'This turn has not finished.'}
            <button type="button" onClick={goOn}>
              {error ? 'Try again' : 'Continue'}
            </button>
          </p>
        )}
      </div>
      {!last &&
        EXAMPLES.map((example) => (
          <button key={example} type="button" className="example" onClick={() => chat.sendMessage({ text: example })}>
            {example}
          </button>
        ))}
      <form
        onSubmit={(event) => {
          event.preventDefault()
          chat.sendMessage({ text })
          setText('')
        }}
      >
        <input aria-label="Message" placeholder="Ask the desk" value={text} onChange={(e) => setText(e.target.value)} />
        <button type="submit" className="primary" disabled={isBusy || !text.trim()}>
          Send
        </button>
      </form>
    </>
  )
}

const root = createRoot(document.querySelector('main') as HTMLElement)
history().then(
  (initial) => root.render(<Chat initial={initial} />),
  (error) => root.render(<p role="alert">{error.message}</p>),
)
