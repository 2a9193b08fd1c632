package sde

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// gaussianFactor is the factor of a valid model of rates: dx = −reversion·x dt + vol(t) dW.
type gaussianFactor struct {
	reversion float64
	pieces
	// fades makes vol(t) the piece's value times exp(−reversion·t).
	fades bool
}

// runaway returns the speed of the fastest exponential that grows in the model's moments.
func (g gaussianFactor) runaway() float64 {
	if g.fades {
		return math.Abs(g.reversion)
	}
	return -g.reversion
}

// within returns the moments over a period inside one piece.
func (g gaussianFactor) within(piece int, from, to float64) mc.RateMoments {
	if !g.fades {
		return HullWhite{g.reversion, g.value(piece)}.Moments(from, to)
	}
	// Every move of W then counts alike in x. In the integral of x it counts as under the opposite reversion.
	length := to - from
	vol := g.value(piece) * math.Exp(-g.reversion*to)
	first, second := HullWhite{Reversion: -g.reversion}.integrals(length)
	return mc.RateMoments{
		Decay:            math.Exp(-g.reversion * length),
		Duration:         HullWhite{Reversion: g.reversion}.duration(length),
		Variance:         vol * vol * length,
		Covariance:       vol * vol * first,
		IntegralVariance: vol * vol * second,
	}
}

// moments returns those over any period, piece by piece.
func (g gaussianFactor) moments(from, to float64) mc.RateMoments {
	total := mc.RateMoments{Decay: 1}
	last := g.index(to)
	for piece := g.index(from); piece < last; piece++ {
		total = follow(total, g.within(piece, from, g.times[piece]))
		from = g.times[piece]
	}
	return follow(total, g.within(last, from, to))
}

// follow returns the moments over one period and then another.
func follow(a, b mc.RateMoments) mc.RateMoments {
	withIntegral := a.Covariance + b.Duration*a.Variance // of x between the periods, and the integral over both
	return mc.RateMoments{
		Decay:            a.Decay * b.Decay,
		Duration:         a.Duration + a.Decay*b.Duration,
		Variance:         b.Decay*b.Decay*a.Variance + b.Variance,
		Covariance:       b.Decay*withIntegral + b.Covariance,
		IntegralVariance: a.IntegralVariance + b.Duration*(a.Covariance+withIntegral) + b.IntegralVariance,
	}
}

// convexity is what keeps a bond of some duration on the curve, given the moments from today up to when it is seen.
func convexity(past mc.RateMoments, duration float64) float64 {
	return duration * (duration*past.Variance/2 + past.Covariance)
}

// bond returns the function from the state to a bond over its forward value: exp(−duration·x − convexity).
func (g gaussianFactor) bond(t, maturity float64) (func(dst []float64, state [][]float64), error) {
	err := cmp.Or(
		check.NonNegative("sde: the time", t),
		check.NonNegative("sde: the time to maturity", maturity-t),
		checkGrowth(g.runaway(), maturity),
	)
	if err != nil {
		return nil, err
	}
	duration := HullWhite{Reversion: g.reversion}.duration(maturity - t)
	shift := convexity(g.moments(0, t), duration)
	return func(dst []float64, state [][]float64) {
		vec.Affine(dst, state[1], -duration, -shift)
		vec.Exp(dst, dst)
	}, nil
}

// rateStep holds the constants of one step, whose normals are w and z:
//
//	integral = duration·x + shared·w + own·z
//	x′       = decay·x + onW·w + onZ·z
//	level′   = level·exp(−integral − shift)
type rateStep struct{ duration, shared, own, decay, onW, onZ, shift float64 }

func (s *rateStep) advance(b *mc.Block) {
	level, x := b.State[0], b.State[1]
	w, z := b.Normals[0], b.Normals[1]

	integral := b.Scratch()
	vec.Combine(integral, 0, vec.Times(s.own, z), vec.Times(s.shared, w), vec.Times(s.duration, x))
	vec.MulExp(level, level, integral, -1, -s.shift)

	vec.Combine(x, 0, vec.Times(s.decay, x), vec.Times(s.onW, w), vec.Times(s.onZ, z))
}

// bridgeReversion is mc.Stepper.Reversion.
func (g gaussianFactor) bridgeReversion() float64 {
	if g.fades {
		return -g.reversion
	}
	return g.reversion
}

// newStep takes the moments up to the step's start, and over it.
func (g gaussianFactor) newStep(piece int, step mc.Step, past, move mc.RateMoments) rateStep {
	length := step.Length()
	vol := g.values[piece]
	if g.fades {
		vol *= math.Exp(-g.reversion * step.To)
	}
	first, second := HullWhite{Reversion: g.bridgeReversion()}.integrals(length)
	s := rateStep{
		duration: move.Duration,
		decay:    move.Decay,
		shift:    convexity(past, move.Duration) + move.IntegralVariance/2,
	}
	// The integral's noise is split into its regression on ΔW and an independent residual.
	s.shared = vol * first / math.Sqrt(length)
	s.own = vol * math.Sqrt(max(second-first*first/length, 0))
	s.onW = vol * math.Sqrt(length)
	if !g.fades { // x loses the reversion times its integral
		s.onW -= g.reversion * s.shared
		s.onZ = -g.reversion * s.own
	}
	return s
}

func (g gaussianFactor) discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.WithBreaks(g.breaks()...).Steps(math.Inf(1))
	if err == nil {
		err = checkGrowth(g.runaway(), grid.Dates[len(grid.Dates)-1])
	}
	if err != nil {
		return mc.Stepper{}, err
	}
	constants := make([]rateStep, len(steps))
	past := mc.RateMoments{Decay: 1}
	for k, step := range steps {
		piece := g.index((step.From + step.To) / 2)
		move := g.within(piece, step.From, step.To)
		constants[k] = g.newStep(piece, step, past, move)
		past = follow(past, move)
	}
	advance := func(k int, b *mc.Block) { constants[k].advance(b) }
	return mc.Stepper{
		Steps: steps, Breaks: g.breaks(), Initial: []float64{1, 0}, Derived: 1, Advance: advance,
		Factors: 2, Reverts: true, Reversion: g.bridgeReversion(),
	}, nil
}
