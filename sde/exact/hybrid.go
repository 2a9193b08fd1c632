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

// cubeClock is that of B.
var cubeClock = clock{
	to:   func(t float64) float64 { return t * t * t / 3 },
	from: func(s float64) float64 { return math.Cbrt(3 * s) },
}

func (v average) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	return mc.Stepper{Steps: steps, Initial: []float64{0, 1}, Advance: func(k int, b *mc.Block) {
		for i := 0; i < b.Len() && !b.Cancelled(); i++ {
			b.State[0][i], b.State[weightVariable][i] = v.draw(steps[k].To, b.Stream)
		}
	}}, err
}

// draw returns Z at the expiry and its weight. It goes through the intervals in turn, since φ has no bound near 0.
func (v average) draw(expiry float64, s *mc.Stream) (z, weight float64) {
	const negligible = 1e-30 // a weight that needs no more factors
	weight = 1
	t := expiry / (1 << halvings)
	motion := math.Sqrt(cubeClock.to(t)) * s.Normal()
	for ; t < expiry; t *= 2 {
		times := [2]float64{cubeClock.to(t), cubeClock.to(2 * t)}
		end := motion + math.Sqrt(times[1]-times[0])*s.Normal()
		b := newBridge(times, [2]float64{motion, end}, s)
		low := min(v.vol*b.low/t, 0) + min(v.growth*t, 0) // under Z throughout the interval
		rate := v.bound(t, low)
		b.walk(rate, cubeClock, s, func(t, motion float64) bool {
			weight *= 1 - v.phi(t, v.vol*motion/t+v.growth*t/2)/rate
			return weight > negligible
		})
		motion = end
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
	e := math.Expm1(-low)
	variance := v.vol * v.vol
	rising := max(v.growth, 0)
	return max(rising*rising/variance+max(rising/variance, 0.5)/t, ((e+low)*(1+rising*t)+e*e/2-low*low)/(variance*t*t))
}

// checkHybrid refuses an option that the method cannot price, by its parameters and then by a pilot run.
func (a Asian) checkHybrid(process average, grid mc.TimeGrid) error {
	if a.Final != 0 {
		return check.Invalid("exact: Final", a.Final, "zero for Hybrid")
	}
	// Past these the weights, which have no finite variance, are too wild to trust.
	const mostVariance, mostCarry = 1, 1000
	err := cmp.Or(
		check.Within("exact: Vol²·Expiry for Hybrid", a.Vol*a.Vol*a.Expiry, 0, mostVariance),
		check.Within("exact: |Rate − Dividend|/Vol² for Hybrid", math.Abs(a.Rate-a.Dividend)/(a.Vol*a.Vol), 0, mostCarry),
	)
	if err != nil {
		return err
	}
	stepper, err := process.Discretize(grid)
	if err != nil {
		return err
	}
	w, err := pilot(stepper, grid, pilotPaths)
	if err != nil {
		return err
	}
	const wild = 3 // a variance
	if !w.isWithin(wild) {
		return w.refuse("of Hybrid")
	}
	return nil
}

// hybrid returns the undiscounted price. The proposal alone is Kemna and Vorst's control, so only the weights' effect
// is simulated.
func (a Asian) hybrid(ctx context.Context, _ Method, config mc.Config) (mc.Estimate, error) {
	process := average{vol: a.Vol, growth: a.growth()}
	grid := mc.Grid(a.Expiry, 1)
	if err := a.checkHybrid(process, grid); err != nil {
		return mc.Estimate{}, err
	}
	logScale := math.Log(a.Spot * a.Integral * a.Expiry)
	// (weight − 1)·payoff(exp(Z + logScale))
	effect := func(out []float64, p *mc.Paths) {
		vec.Affine(out, p.Final(), 1, logScale)
		vec.Exp(out, out)
		a.payoff(out)
		excessWeight := p.Scratch()
		vec.Affine(excessWeight, p.State(0, weightVariable), 1, -1)
		vec.Mul(out, out, excessWeight)
	}
	excess, err := estimate(ctx, process, grid, effect, config)
	if err != nil {
		return mc.Estimate{}, err
	}
	control := a.lognormal(logScale+a.growth()*a.Expiry/2, a.Vol*a.Vol*a.Expiry/3)
	return excess.Plus(mc.Estimate{Value: control}), nil
}
