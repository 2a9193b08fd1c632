package market

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/internal/check"
)

// MaxExpiries limits the chain of a fitted surface.
const MaxExpiries = 500

// FittedSurface is a Surface made from quotes. It is free of butterfly and
// calendar arbitrage by construction, at every strike and time.
//
// From one expiry to the next, the law diffuses under a local volatility that is
// fitted to the quotes, as Andreasen and Huge proposed. It is flat past the last
// strikes, which gives tails that fall like a power. After the last expiry, the
// law diffuses at that expiry's at-the-money volatility. Densities are continuous.
type FittedSurface struct {
	lattice *lattice
	periods []period
	misses  []Miss
	misfit  Misfit
}

// period is the diffusion from one expiry to the next.
type period struct {
	from              float64
	weights, variance []float64 // by hat; the weights are those at the start
	steps             int
}

// Miss is a quote that a surface prices outside its spread.
type Miss struct {
	Quote Quote
	// Price is the surface's premium.
	Price float64
}

// SurfaceSettings shape the fit of a surface. The zero value works.
type SurfaceSettings struct {
	// LeastSpread is the width, in volatility, that a narrower spread is taken to have. Zero means 0.0002. Raise it for
	// quotes that have no spread but are noisy.
	LeastSpread float64
	// Smoothing multiplies the cost of a rough local volatility. Zero means 1.
	Smoothing float64
}

// FitSurface is FitSurfaceWith, with the default settings.
func FitSurface(ctx context.Context, chain *Chain) (*FittedSurface, error) {
	return FitSurfaceWith(ctx, chain, SurfaceSettings{})
}

// FitSurfaceWith fits a surface that stays inside the spreads where it can.
func FitSurfaceWith(ctx context.Context, chain *Chain, settings SurfaceSettings) (*FittedSurface, error) {
	err := cmp.Or(
		check.Within("market: LeastSpread", settings.LeastSpread, 0, 1),
		check.Within("market: Smoothing", settings.Smoothing, 0, 1e6),
	)
	if err != nil {
		return nil, err
	}
	if err := chain.validate(); err != nil {
		return nil, err
	}
	if err := check.Within("market: the number of expiries", len(chain.Slices), 1, MaxExpiries); err != nil {
		return nil, err
	}
	return fitSurface(ctx, chain.Slices, settings)
}

// fitSurface fits one period after another, each from the law at which the last one ended.
func fitSurface(ctx context.Context, quoted []Slice, settings SurfaceSettings) (*FittedSurface, error) {
	// The lattice must resolve the narrowest smile, which is the first.
	const narrowest, widest = 1e-4, 0.5
	first := quoted[0]
	width := min(max(first.AtTheMoneyVol()*math.Sqrt(first.Expiry), narrowest), widest)
	s := &FittedSurface{lattice: newLattice(width)}

	// Today all the weight is at a level of 1.
	next := period{weights: make([]float64, len(s.lattice.knots))}
	next.weights[s.lattice.centre] = 1
	var volErrors []float64
	converged := true
	for _, slice := range quoted {
		fit, err := s.fitPeriod(ctx, next, slice, settings)
		if err != nil {
			return nil, fmt.Errorf("market: fitting the smile at %v: %w", slice.Expiry, err)
		}
		next = period{from: slice.Expiry, weights: fit.end}
		s.periods = append(s.periods, fit.period)
		s.misses = append(s.misses, fit.misses...)
		volErrors = append(volErrors, fit.errors...)
		converged = converged && fit.converged
	}
	s.misfit = newMisfit(volErrors, converged)

	// The last period has no end, and a flat volatility.
	const lastSteps = 32
	vol := quoted[len(quoted)-1].AtTheMoneyVol()
	next.variance = slices.Repeat([]float64{vol * vol}, len(next.weights))
	next.steps = lastSteps
	s.periods = append(s.periods, next)
	return s, nil
}

// fittedPeriod is a period, and how its end compares with the quotes there.
type fittedPeriod struct {
	period
	end       []float64 // the weights
	misses    []Miss
	errors    []float64
	converged bool
}

// fitPeriod fits the local volatility, and chooses the number of implicit steps. Each step fattens the tails, by the
// square of its share of the time so far. On a flat smile the fit could offset that at the expiry alone, so many steps
// are better. But a smile with fat tails of its own is easier to reach with few.
func (s *FittedSurface) fitPeriod(
	ctx context.Context, p period, slice Slice, settings SurfaceSettings,
) (best fittedPeriod, err error) {
	const few, many = 4, 64 // the second leaves 0.2% of a volatility
	share := 1 - p.from/slice.Expiry
	stepCounts := slices.Compact([]int{max(int(many*share*share), few), few})
	for _, steps := range stepCounts {
		p.steps = steps
		fit := newSliceFit(s.lattice, p, slice, settings)
		found, err := fit.solve(ctx)
		if err != nil {
			return best, err
		}
		p.variance = fit.variance(found.X)
		trial := fittedPeriod{period: p, end: p.at(s.lattice, slice.Expiry), converged: found.Converged}
		trial.misses, trial.errors = fit.compare(s.lattice.smile(trial.end))
		if best.end == nil || len(trial.misses) < len(best.misses) {
			best = trial
		}
		if len(best.misses) == 0 {
			break
		}
	}
	return best, nil
}

// at returns the weights at a time in the period.
func (p period) at(l *lattice, t float64) []float64 {
	weights := slices.Clone(p.weights)
	l.diffuse(weights, p.variance, t-p.from, p.steps)
	return weights
}

// Smile returns the smile at a time from 0 to 1,000 years.
func (s *FittedSurface) Smile(t float64) (Smile, error) {
	if err := check.Within("market: the time", t, 0, 1000); err != nil {
		return nil, err
	}
	if s.periods == nil {
		return nil, check.Invalid("market: the FittedSurface", "a zero value", "one from FitSurface")
	}
	i := sort.Search(len(s.periods), func(i int) bool { return s.periods[i].from > t })
	return s.lattice.smile(s.periods[i-1].at(s.lattice, t)), nil
}

// Expiries returns the times of the quotes.
func (s *FittedSurface) Expiries() (times []float64) {
	for i := 1; i < len(s.periods); i++ {
		times = append(times, s.periods[i].from)
	}
	return times
}

// Misses returns the quotes that the surface could not fit.
func (s *FittedSurface) Misses() []Miss { return slices.Clone(s.misses) }

// Misfit returns how far the surface is from the mid quotes.
func (s *FittedSurface) Misfit() Misfit {
	return newMisfit(slices.Clone(s.misfit.Errors), s.misfit.Converged)
}
