import { hotel } from '../support/hotel'
import { dataOf } from '../support/kit'

const CALLS = {
  guests: ['listGuests'],
  rooms: ['listRooms'],
  bookings: ['listBookings'],
  none: ['listBookings', { guest: 'nobody' }],
  bill: ['getBill', { booking: 'b5' }],
  rates: ['exchangeRates'],
  log: ['cleaningLog'],
  reviews: ['reviews'],
}

/** What the hotel's reads give, with the schema of each, by the names that the tests' expressions use. */
export async function hotelOutputs() {
  const { actions } = hotel()
  const [schemas, data] = [{}, {}]
  for (const [name, [action, input = {}]] of Object.entries(CALLS)) {
    schemas[name] = actions[action].schema.output
    data[name] = dataOf(await actions[action].run(input))
  }
  return { schemas, data }
}
