// Package scenario simulates a job's market, and lets trades read it.
//
// It works in two stages. While trades are booked, a [Market] hands out observables and
// notes on a [Schedule] the times at which they will look. Then a [Simulation] on those
// dates yields paths, a [Block] at a time.
//
// The joint process has parts: the assets in order, and then any rates. A part's level is
// its state variable 0: a price over its forward, or a discount factor over the curve's.
package scenario
