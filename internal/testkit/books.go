package testkit

// SwapTerms returns the terms of swap i in the book of swap_book.csv. Each began two years ago,
// and the stride scatters their maturities over every day of thirty years.
func SwapTerms(i, stride int) (notional, fixedRate, maturity float64) {
	notional = 1e6 * (float64(31*i%41) - 19.5) / 20
	fixedRate = 0.02 + 0.0002*float64(17*i%101)
	maturity = float64(365+stride*i%10585) / 365
	return notional, fixedRate, maturity
}
