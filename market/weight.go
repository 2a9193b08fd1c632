package market

import (
	"math"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/special"
)

// VegaWeight returns weights for a calibration to the chain's quotes, which put the money first.
//
// A quote weighs by the square of its vega, as a share of that at the money, so errors count nearly as they do in
// price. A wide spread lowers that. Every expiry then gets the same total, however many strikes it has.
func (c *Chain) VegaWeight() func(Quote) float64 {
	totals := map[float64]float64{}
	for _, s := range c.Slices {
		for _, q := range s.Quotes {
			totals[s.Expiry] += q.ownWeight()
		}
	}
	return func(q Quote) float64 {
		// An expiry with nothing near the money has less than this in all, and keeps it.
		const leastTotal = 0.25
		return q.ownWeight() / max(totals[q.Expiry], leastTotal)
	}
}

// ownWeight is a quote's weight before it is scaled by its expiry's total.
func (q Quote) ownWeight() float64 {
	// No model is asked to come closer than this share of a volatility.
	const modelError = 0.02
	deviation := q.Vol * math.Sqrt(q.Expiry)
	vega := q.Discount * black.Vega(q.Forward, q.Strike, deviation)
	distance := math.Log(q.Strike/q.Forward) / deviation
	share := special.NormalPDF(distance) / special.NormalPDF(0) // of the vega at the money
	halfSpread := q.spread() / 2 / (vega * deviation)           // as a share of the volatility
	weight := share * share / (1 + math.Pow(halfSpread/modelError, 2))
	if !(weight > 0) {
		return 0
	}
	return weight
}
