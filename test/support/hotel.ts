import { brand, createAction } from 'chaindrill'
import { z } from 'zod'

/** The moment at which the hotel's data is current. */
export const HOTEL_NOW = new Date('2031-06-11T09:30:00Z')

const GuestId = brand('GuestId', z.string())
const BookingId = brand('BookingId', z.string())
const RoomId = brand('RoomId', z.string())

const Guest = z.object({
  id: GuestId,
  name: z.string(),
  email: z.string().nullable(),
  country: z.string().describe('ISO code'),
  tier: z.enum(['none', 'silver', 'gold']),
  birthday: z.string().optional().describe('YYYY-MM-DD'),
})
const Room = z.object({
  id: RoomId,
  number: z.number(),
  kind: z.enum(['single', 'double', 'suite']),
  nightlyCents: z.number(),
  features: z.array(z.string()),
})
const Booking = z.object({
  id: BookingId,
  guest: GuestId,
  room: RoomId,
  status: z.enum(['reserved', 'checked_in', 'checked_out', 'cancelled']),
  arrival: z.string().describe('YYYY-MM-DD'),
  departure: z.string().describe('YYYY-MM-DD'),
  madeAt: z.date(),
  note: z.string().optional(),
})
const Entry = z.discriminatedUnion('type', [
  z.object({ type: z.literal('charge'), item: z.string(), cents: z.number(), at: z.date() }),
  z.object({ type: z.literal('payment'), method: z.enum(['card', 'cash']), cents: z.number(), at: z.date() }),
])

const DAY = 86_400_000
const at = (days) => new Date(HOTEL_NOW.getTime() + days * DAY)
const day = (days) => at(days).toISOString().slice(0, 10)
const cycle = (list, index) => list[index % list.length]

function hotelData() {
  const guests = ['Guest Ash', 'Guest Birch', 'Guest Cedar', 'Guest Elm', 'Guest Fir', 'Guest Oak', 'Guest Yew'].map(
    (name, n) => ({
      id: `g${n}`,
      name,
      email: n % 3 === 2 ? null : `${name.slice(6).toLowerCase()}@example.com`,
      country: cycle(['NO', 'DE', 'US'], n),
      tier: cycle(['gold', 'none', 'silver', 'none'], n),
      ...(n % 2 === 0 && { birthday: `199${n}-0${n + 2}-1${n}` }),
    }),
  )
  const rooms = Array.from({ length: 9 }, (_, n) => ({
    id: `r${n}`,
    number: 101 + (n % 3) + 100 * Math.floor(n / 3),
    kind: cycle(['single', 'double', 'suite'], n),
    nightlyCents: 9000 + 4500 * (n % 3) + 250 * n,
    features: ['balcony', 'bath', 'sea view'].filter((_, bit) => (n >> bit) & 1),
  }))
  const bookings = Array.from({ length: 24 }, (_, n) => {
    const [arrival, departure] = [n - 13, n - 12 + (n % 4)]
    const stay = departure < 0 ? 'checked_out' : arrival < 0 ? 'checked_in' : 'reserved'
    return {
      id: `b${n}`,
      guest: cycle(guests, n * 3).id,
      room: cycle(rooms, n * 2).id,
      status: n % 7 === 3 ? 'cancelled' : stay,
      arrival: day(arrival),
      departure: day(departure),
      madeAt: at(-14 - ((n * 11) % 40)),
      ...(n % 5 === 0 && { note: cycle(['Late arrival', 'Needs a cot', 'Allergic to nuts'], n) }),
    }
  })
  const bill = (n) => [
    ...['Room', 'Breakfast', 'Minibar']
      .slice(0, 1 + (n % 3))
      .map((item, k) => ({ type: 'charge', item, cents: [12_000, 1800, 650][k] + 50 * n, at: at(n - 13) })),
    ...(n % 2 ? [{ type: 'payment', method: cycle(['card', 'cash', 'card'], n), cents: 5000, at: at(n - 12) }] : []),
  ]
  return { guests, rooms, bookings, bill }
}

/** A small hotel's actions. Each write is noted in `writes`, and has the options in `writing`. */
export function hotel(writing = {}) {
  const { guests, rooms, bookings, bill } = hotelData()
  const writes = []
  const read = (description, input, output, execute) =>
    createAction({ description, sideEffects: false, schema: { input: z.object(input), output }, execute })
  const write = (name, description, input) =>
    createAction({
      ...writing,
      description,
      schema: { input: z.object(input), output: z.object({ reference: z.string() }) },
      execute: (given) => ({ reference: `w${writes.push([name, given])}` }),
    })
  const actions = {
    listGuests: read(
      'Guests, optionally those whose name holds a text',
      { name: z.string().optional() },
      z.array(Guest),
      ({ name = '' }) => guests.filter((guest) => guest.name.includes(name)),
    ),
    listRooms: read('All rooms', {}, z.array(Room), () => rooms),
    listBookings: read(
      'Bookings, optionally of one guest or with one status',
      { guest: GuestId.optional(), status: Booking.shape.status.optional() },
      z.array(Booking),
      ({ guest, status }) =>
        bookings.filter((one) => (guest ?? one.guest) === one.guest && (status ?? one.status) === one.status),
    ),
    getBill: read(
      "A booking's charges and payments",
      { booking: BookingId },
      z.object({ entries: z.array(Entry) }),
      ({ booking }) => ({
        entries: bill(Number(booking.slice(1))),
      }),
    ),
    exchangeRates: read('What one euro is worth in each currency', {}, z.record(z.string(), z.number()), () => ({
      NOK: 11.5,
      USD: 1.1,
      GBP: 0.85,
    })),
    cleaningLog: read(
      'The log as lines of "room number,minutes,cleaner"',
      {},
      z.string(),
      () => '101,25,A\n102,40,B\n201,31,A\n303,55,C\n',
    ),
    reviews: read('JSON text: a list of {"stars": number, "text": string}', {}, z.string(), () =>
      JSON.stringify([5, 2, 4, 1, 5].map((stars, n) => ({ stars, text: `Review ${n}` }))),
    ),
    sendEmail: write('sendEmail', 'Send an email', { to: z.string(), subject: z.string(), body: z.string() }),
    book: write('book', 'Make a booking', {
      guest: GuestId,
      room: RoomId,
      arrival: z.iso.date(),
      departure: z.iso.date(),
    }),
    changeDates: write('changeDates', 'Move a booking', {
      booking: BookingId,
      arrival: z.iso.date().optional(),
      departure: z.iso.date().optional(),
    }),
    cancel: write('cancel', 'Cancel bookings', { bookings: z.array(BookingId), reason: z.string() }),
    addCharge: write('addCharge', 'Add to a bill', { booking: BookingId, item: z.string(), cents: z.number().int() }),
    setTier: write('setTier', "Change a guest's tier", { guest: GuestId, tier: Guest.shape.tier }),
    scheduleCleaning: write('scheduleCleaning', 'Schedule a cleaning', { room: RoomId, at: z.date() }),
  }
  return { actions, writes }
}
