package option

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// rates is the factor of a Gaussian short rate.
type rates struct{ model mc.GaussianRate }

// NewRates returns the factor of a valid model.
func NewRates(model mc.GaussianRate) Factor { return &rates{model} }

// deviations is how far from its mean the factor is followed: a probability under 1e-13.
const deviations = 7.5

// reach returns the deviation of the factor at a horizon, and the size up to which it matters.
// Discounting weighs low rates, and more so for a long bond.
func (r *rates) reach(horizon float64) (deviation, reach float64) {
	const leastDeviation = 1e-9 // a factor that never moves still needs an axis
	const times = 8             // a volatility that falls may leave the factor widest before the horizon
	deviation = leastDeviation
	for k := 1.0; k <= times; k++ {
		past := r.model.Moments(0, horizon*k/times)
		deviation = max(deviation, math.Sqrt(past.Variance))
		reach = max(reach, deviations*deviation+2*past.Covariance)
	}
	return deviation, reach
}

func (r *rates) Gain(claims *linear.Net, t, horizon float64) linear.Function {
	_, reach := r.reach(horizon)
	return claims.Bonds(t, reach)
}

func (r *rates) start() float64 { return 0 }

func (r *rates) state(b *scenario.Block, date *scenario.Slot) (x, v []float64) {
	return b.RateFactor(date), nil
}

func (r *rates) lattice(horizon float64, resolution Resolution) (*lattice, error) {
	nodes, err := resolution.line()
	if err != nil {
		return nil, err
	}
	deviation, reach := r.reach(horizon)
	l := &lattice{horizon: horizon, smallMove: deviation / movesInDeviation, refinement: resolution.factor()}
	l.X = pde.NewAxis(-reach, reach, nodes, pde.Spacing{Core: deviation / 2})

	var solver pde.Solver
	var reversion, variance float64 // of the solver
	l.retreat = func(values []float64, from, to float64, steps int) {
		length := (from - to) / float64(steps)
		for k := range steps {
			start := from - float64(k+1)*length
			a, v := r.constants(max(start, 0), start+length)
			const same = 1e-9 // constants this close can share a solver
			hasChanged := math.Abs(a-reversion) > same*(1+math.Abs(a)) || math.Abs(v-variance) > same*v
			if solver == nil || hasChanged {
				reversion, variance = a, v
				solver = pde.NewLineSolver(l.X, func(x float64) pde.Coefficients {
					return pde.Coefficients{Drift: -a * x, Vol: math.Sqrt(v), Rate: x}
				})
			}
			solver.Step(values, length)
		}
		// The part of the short rate that keeps the model on the curve.
		drift := r.model.Moments(0, from).IntegralVariance - r.model.Moments(0, to).IntegralVariance
		vec.Affine(values, values, math.Exp(-drift/2), 0)
	}
	return l, nil
}

// constants returns the constant reversion, and variance a year, that match a period's moments.
func (r *rates) constants(from, to float64) (reversion, variance float64) {
	m := r.model.Moments(from, to)
	reversion = (1 - m.Decay) / m.Duration
	return reversion, 2 * m.Variance / (m.Duration * (1 + m.Decay))
}

// prices integrates against the factor's law under the expiry's forward measure. It splits the
// range into panels, and a panel again where the gain changes sign.
func (r *rates) prices(expiry float64, gains []linear.Function) ([]float64, error) {
	const panels, points = 30, 8 // Gauss-Legendre on half a deviation reaches rounding
	past := r.model.Moments(0, expiry)
	mean, deviation := -past.Covariance, math.Sqrt(past.Variance)
	var nodes, weights, x, values [points]float64
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], 0, 1)

	prices := make([]float64, len(gains))
	for i, gain := range gains {
		at := func(z float64) float64 {
			x[0] = mean + deviation*z
			gain.Evaluate(values[:1], x[:1])
			return values[0]
		}
		for panel := range panels {
			// The panel runs between two normal scores.
			from := deviations * (2*float64(panel)/panels - 1)
			to := from + 2*deviations/panels
			first, last := at(from), at(to)
			if first <= 0 && last <= 0 {
				continue
			}
			if first < 0 || last < 0 {
				// Keep the side of the root on which the gain is positive.
				sign := math.Copysign(1, last-first)
				root, err := solve.Root(func(z float64) float64 { return sign * at(z) }, from, to-from, from, to)
				if err != nil {
					return nil, err
				}
				if first < 0 {
					from = root
				} else {
					to = root
				}
			}
			// price += ∫ gain(mean + deviation·z)·φ(z) dz
			vec.Affine(x[:], nodes[:], deviation*(to-from), mean+deviation*from)
			gain.Evaluate(values[:], x[:])
			for k, node := range nodes {
				prices[i] += (to - from) * weights[k] * special.NormalPDF(from+(to-from)*node) * values[k]
			}
		}
	}
	return prices, nil
}
