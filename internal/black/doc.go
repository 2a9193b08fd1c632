// Package black holds the Black and Bachelier formulas, without input checks.
// Each is written for the time value, which is the out-of-the-money price, so
// that nothing cancels. A deviation is a volatility times the root of the time.
package black
