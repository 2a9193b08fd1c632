package market

// A Smile is the law of an asset's price over its forward at one time, so its
// mean is 1. It may have an atom at zero. Its methods are safe for concurrent use.
type Smile interface {
	// CDF returns the probability of a level at most x.
	CDF(x float64) float64
	// Quantile inverts the CDF, for 0 ≤ p ≤ 1.
	Quantile(p float64) float64
	// Prob returns the density.
	Prob(x float64) float64
	// Call returns the undiscounted price of a call on the level.
	Call(strike float64) float64
}

// A Surface gives the smile at any time after 0. [FitSurface] makes one from
// quotes, and the Black, CEV and Heston models are surfaces too.
type Surface interface {
	Smile(t float64) (Smile, error)
}
