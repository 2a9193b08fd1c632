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
	logs, width, d1, d2, sign := rows[0], rows[1], rows[2], rows[3], 1.0
	if put {
		sign = -1
	}
	vec.Clamp(logs, forward, 1e-300, math.Inf(1))
	vec.Log(logs, logs)
	vec.Clamp(width, deviation, 1e-100, math.Inf(1))
	for j, strike := range strikes {
		if strike <= 0 {
			vec.Payoff(out[j], forward, 1, strike, put)
			continue
		}
		vec.Affine(d1, logs, 1, -math.Log(strike))
		vec.Div(d1, d1, width)
		vec.AddScaled(d2, d1, width, -0.5)
		vec.AddScaled(d1, d1, width, 0.5)
		vec.NormalCDF(d1, d1, sign, 0)
		vec.NormalCDF(d2, d2, sign, 0)
		vec.Mul(d1, d1, forward)
		vec.AddScaled(d1, d1, d2, -strike)
		vec.Ramp(out[j], d1, sign, 0, 1)
	}
}
