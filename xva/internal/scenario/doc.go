// Package scenario simulates a job's market, and lets trades read it.
//
// It works in two stages. While trades are booked, a [Market] hands out observables and
// notes on a [Schedule] the times at which they will look. Then a [Simulation] on those
// dates yields paths, a [Block] at a time.
//
// The joint process has parts: the assets in order, and then each currency's exchange rate and
// short rate. A part's level is its state variable 0. For a short rate that is the discount factor over
// the curve's, and for a price it is the discounted price over today's, both in their own currency.
//
// A market and a block are in one currency at a time, which gives their curve and their rates.
package scenario
