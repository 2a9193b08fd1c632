package heston

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/mc"
)

// rarity is minus the logarithm of the bound on a tail's probability. The bounds
// below are loose by a factor of ten or more, which gives about 1e-8.
const rarity = 16

// Dynamics makes the model an mc.Diffusion.
func (m Model) Dynamics(horizon float64) (mc.Dynamics, error) {
	err := cmp.Or(m.Validate(), check.Within("heston: the horizon", horizon, 0, mc.MaxTime))
	if err != nil {
		return mc.Dynamics{}, err
	}
	mean := m.meanVariance(horizon)
	return mc.Dynamics{
		Vol: func(level float64) float64 { return level },
		Variance: &mc.VarianceDynamics{
			Initial:     m.V0,
			Drift:       func(v float64) float64 { return m.Kappa * (m.Theta - v) },
			Vol:         func(v float64) float64 { return m.Xi * math.Sqrt(v) },
			Correlation: m.Rho,
			Mean:        mean,
			High:        m.highVariance(horizon),
		},
		Low:       math.Exp(-m.tailDistance(horizon, -1)),
		High:      math.Exp(m.tailDistance(horizon, 1)),
		Deviation: math.Sqrt(mean * horizon),
		Calls: func(expiry float64, strikes []float64) ([]float64, error) {
			return m.Calls(nil, 1, expiry, strikes)
		},
	}, nil
}

// tailDistance returns how far log X goes up, or with a negative sign down, by a
// horizon. Doob's inequality bounds the chance of passing d by E[Xᵖ]·exp(−|p|d).
func (m Model) tailDistance(horizon, sign float64) float64 {
	distance := math.Inf(1)
	// Every order gives a bound, so a coarse search for the best will do.
	const least, most, ratio = 1.0 / 64, 1e8, 1.3
	for excess := least; excess < most; excess *= ratio {
		p := max(sign, 0) + sign*excess // orders between 0 and 1 bound nothing
		if m.explosionTime(p) <= horizon {
			break
		}
		logMoment := real(m.exponent(complex(0, -p), horizon))
		if check.IsFinite(logMoment) {
			distance = min(distance, (max(logMoment, 0)+rarity)/math.Abs(p))
		}
	}
	return distance
}

// highVariance treats √v as a normal variable, which it nearly is in the upper tail.
func (m Model) highVariance(horizon float64) float64 {
	mean := max(m.V0, m.Theta+(m.V0-m.Theta)*math.Exp(-m.Kappa*horizon))
	rootVariance := m.Xi * m.Xi / 4 * horizon * special.Decay(m.Kappa*horizon)
	root := math.Sqrt(mean) + math.Sqrt(2*rarity*rootVariance)
	return root * root
}
