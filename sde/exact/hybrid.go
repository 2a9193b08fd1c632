package exact

import (
	"cmp"
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// halvings is the number of intervals [T/2ʲ⁺¹, T/2ʲ] that the hybrid covers.
const halvings = 12

// average proposes, for the logarithm of the running average over the spot, the
// Gaussian process Z = σ·B(t³/3)/t + γt/2. Its state is Z and the likelihood ratio.
//
// The thesis thins a Poisson process for the positive part of φ, and weighs by the
// negative part. Here each point weighs 1 − φ/bound, which has the same mean and
// less variance.
type average struct{ vol, growth float64 }

var cubeClock = clock{func(t float64) float64 { return t * t * t / 3 }, func(s float64) float64 { return math.Cbrt(3 * s) }}

func (v average) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	return mc.Stepper{Steps: steps, Initial: []float64{0, 1}, Advance: func(k int, b *mc.Block) {
		for i := 0; i < b.Len() && !b.Cancelled(); i++ {
			b.State[0][i], b.State[1][i] = v.draw(steps[k].To, b.Stream)
		}
	}}, err
}

func (v average) draw(expiry float64, s *mc.Stream) (z, weight float64) {
	t, weight := expiry/(1<<halvings), 1.0
	motion := math.Sqrt(cubeClock.to(t)) * s.Normal()
	for ; t < expiry; t *= 2 {
		times := [2]float64{cubeClock.to(t), cubeClock.to(2 * t)}
		b := newBridge(times, [2]float64{motion, motion + math.Sqrt(times[1]-times[0])*s.Normal()}, s)
		rate := v.bound(t, min(v.vol*b.low/t, 0)+min(v.growth*t, 0))
		b.walk(rate, cubeClock, s, func(t, motion float64) bool {
			weight *= 1 - v.phi(t, v.vol*motion/t+v.growth*t/2)/rate
			return weight > 1e-30
		})
		motion = b.ends[1]
	}
	z = v.vol*motion/expiry + v.growth*expiry/2
	return z, weight * math.Exp((z*z/2-z-math.Expm1(-z))/(v.vol*v.vol*expiry))
}

// phi is the thesis's (1.19).
func (v average) phi(t, z float64) float64 {
	e := math.Expm1(-z)
	return ((e+z-z*z/2)/t+(e+z)*((e-z)/(2*t)+v.growth))/(v.vol*v.vol*t) - e/(2*t)
}

// bound is above φ from time t on, for z ≥ low: the thesis's lemma 16.
func (v average) bound(t, low float64) float64 {
	e, variance, rising := math.Expm1(-low), v.vol*v.vol, max(v.growth, 0)
	return max(rising*rising/variance+max(rising/variance, 0.5)/t, ((e+low)*(1+rising*t)+e*e/2-low*low)/(variance*t*t))
}

func (a Asian) hybrid(ctx context.Context, _ Method, config mc.Config) (mc.Estimate, error) {
	if a.Final != 0 {
		return mc.Estimate{}, check.Invalid("exact: Final", a.Final, "zero for Hybrid")
	}
	// Past these the weights, which have no finite variance, are too wild to trust.
	err := cmp.Or(
		check.Within("exact: Vol²·Expiry for Hybrid", a.Vol*a.Vol*a.Expiry, 0, 1),
		check.Within("exact: |Rate − Dividend|/Vol² for Hybrid", math.Abs(a.Rate-a.Dividend)/(a.Vol*a.Vol), 0, 1000),
	)
	if err != nil {
		return mc.Estimate{}, err
	}
	process, grid := average{a.Vol, a.growth()}, mc.Grid(a.Expiry, 1)
	stepper, err := process.Discretize(grid)
	var w weights
	if err == nil {
		w, err = pilot(stepper, grid, pilotPaths)
	}
	const wild = 3 // a variance
	if err == nil && !w.isWithin(wild) {
		err = w.refuse("of Hybrid")
	}
	if err != nil {
		return mc.Estimate{}, err
	}
	// The proposal alone is Kemna and Vorst's control, so only the weights' effect is simulated.
	scale := math.Log(a.Spot * a.Integral * a.Expiry)
	excess, err := one(mc.Run(ctx, process, grid, mc.PayoffFunc(func(out []float64, p *mc.Paths) {
		gain := p.Scratch()
		vec.Affine(out, p.Final(), 1, scale)
		vec.Exp(out, out)
		a.payoff(out)
		vec.Affine(gain, p.State(0, 1), 1, -1)
		vec.Mul(out, out, gain)
	}), config))
	if err != nil {
		return mc.Estimate{}, err
	}
	return excess.Plus(mc.Estimate{Value: a.lognormal(scale+a.growth()*a.Expiry/2, a.Vol*a.Vol*a.Expiry/3)}), nil
}
