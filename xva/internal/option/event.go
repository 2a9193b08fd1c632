package option

import (
	"math"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Event returns that of an option on a gain, by Bachelier's formula at a usual volatility.
func Event(factor Factor, expiry, weight float64, gain linear.Function) valuation.Event {
	move := linear.PriceMove
	if _, isRates := factor.(*rates); isRates {
		move = linear.RateMove
	}
	var gains [2]float64
	inLevel(gain).Evaluate(gains[:], []float64{factor.start(), factor.start() + slopeStep})
	slope := (gains[1] - gains[0]) / slopeStep * move

	// The gain at expiry is normal, about its value in today's state.
	deviation := max(math.Abs(slope)*math.Sqrt(expiry), math.SmallestNonzeroFloat32)
	value := weight * (max(gains[0], 0) + black.NormalTimeValue(math.Abs(gains[0]), deviation))
	return valuation.Event{
		Time:  expiry,
		Value: value,
		Delta: weight * slope * special.NormalCDF(gains[0]/deviation),
		Size:  math.Abs(value) + math.Abs(weight*slope)/2,
	}
}
