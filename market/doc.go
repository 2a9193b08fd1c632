// Package market holds what is known today: discount and forward curves, Black's
// and Bachelier's formulas with their implied volatilities, and option quotes.
//
// [ReadQuoteFile] reads a file of quotes, and [NewChain] turns them into forwards,
// discount factors and implied volatilities, with a list of what it left out
// and warnings of what is doubtful.
// [FitSurface] turns a chain into a law at every date, free of arbitrage.
package market
