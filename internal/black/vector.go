package black

import (
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// Prices sets out[j][i] to the price at strike j, forward i and deviation i, on
// the vector kernels. The error is near 1e-15 of the forward.
func Prices(out [][]float64, forward, deviation, strikes []float64, put bool) {
	scratch := arena.Get()
	defer scratch.Put()
	rows := scratch.TakeMany(4, len(forward))
	logForward, width := rows[0], rows[1]
	d1, d2 := rows[2], rows[3]
	sign := 1.0
	if put {
		sign = -1
	}
	// The floors keep the logarithm finite, and its quotient by the deviation too.
	const leastForward, leastDeviation = 1e-300, 1e-100
	vec.Clamp(logForward, forward, leastForward, math.Inf(1))
	vec.Log(logForward, logForward)
	vec.Clamp(width, deviation, leastDeviation, math.Inf(1))
	for j, strike := range strikes {
		if strike <= 0 {
			vec.Payoff(out[j], forward, 1, strike, put)
			continue
		}
		// d1, d2 = log(F/K)/deviation ± deviation/2
		vec.Affine(d1, logForward, 1, -math.Log(strike))
		vec.Div(d1, d1, width)
		vec.AddScaled(d2, d1, width, -0.5)
		vec.AddScaled(d1, d1, width, 0.5)

		// price = max(sign·(F·Φ(sign·d1) − K·Φ(sign·d2)), 0), with each leg in the room of its d
		assetLeg, strikeLeg := d1, d2
		vec.NormalCDF(assetLeg, d1, sign, 0)
		vec.NormalCDF(strikeLeg, d2, sign, 0)
		vec.Mul(assetLeg, assetLeg, forward)
		vec.AddScaled(assetLeg, assetLeg, strikeLeg, -strike)
		vec.Ramp(out[j], assetLeg, sign, 0, 1)
	}
}
