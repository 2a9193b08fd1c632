package black

import (
	"math"

	"github.com/riskmc/riskmc/internal/special"
)

// Smile is the lognormal law with mean 1 and this deviation, which may be zero.
type Smile float64

// deviation is never quite zero, so that it can be divided by.
func (s Smile) deviation() float64 { return max(float64(s), 1e-150) }

// Score returns the normal score of a level.
func (s Smile) Score(x float64) float64 { return math.Log(max(x, 0))/s.deviation() + s.deviation()/2 }

// CDF returns the probability of a level at most x.
func (s Smile) CDF(x float64) float64 { return special.NormalCDF(s.Score(x)) }

// Quantile inverts the CDF.
func (s Smile) Quantile(p float64) float64 {
	return math.Exp(s.deviation() * (special.NormalQuantile(p) - s.deviation()/2))
}

// Prob returns the density.
func (s Smile) Prob(x float64) float64 {
	if x <= 0 {
		return 0
	}
	return special.NormalPDF(s.Score(x)) / s.deviation() / x
}

// Call returns the price of a call.
func (s Smile) Call(strike float64) float64 {
	return max(1-strike, 0) + TimeValue(1, strike, float64(s))
}
