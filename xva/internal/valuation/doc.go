// Package valuation is where a netting set's trades meet its exposure.
//
// A [Calendar] holds the valuation dates: those of exposure and, under a margin period,
// those of close-out. A [Position] is anything that can be valued on them. It adds itself
// to a [Ledger], which holds values by date and path, and is all that exposure sees.
//
// An amount is in one of three kinds of money. A value is in that of its own date. A
// discounted amount is in today's, along its path. A curve-discounted amount is a value
// times the curve's discount factor; it is the same thing unless rates are random.
package valuation
