package stepsize

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Errors are in points of implied volatility.
const (
	// aim leaves half of the promised 0.1 for the noise of the pilot.
	aim = 0.05
	// An error this small is near the pilot's noise, so from there on it is extrapolated.
	measurable = 0.2
)

// Numbers of steps to an expiry.
const (
	firstSteps = 32      // the most that a pilot starts from
	pilotSteps = 256     // it goes up to these, or to the usual ones
	mostSteps  = 1 << 13 // that a run may take
)

const pilotPaths = 1 << 13

// Pilot measures a scheme's error on steps that are too long, where it stands out from the noise, and extrapolates.
type Pilot struct {
	// Process must take the MaxStep of a grid that has one.
	Process mc.Process
	// Truth has the level's law. If it is nil, steps are compared with their halves.
	Truth market.Surface
	// Breaks are times that every step must keep to.
	Breaks []float64
	// Usual is the longest step to return.
	Usual float64
	// Order is the highest of weak convergence that the scheme can have. Zero means 1.
	Order float64
	// NotPrice marks a level that has no Black volatility. Its errors are scaled as if it had one of 25%.
	NotPrice bool
	// Package starts a refusal, and Remedy adds a way out to it.
	Package, Remedy string
}

// Step is a Rule.
func (p Pilot) Step(ctx context.Context, expiry float64) (float64, error) {
	if expiry/p.Usual > mc.MaxSteps {
		return p.Usual, nil // which the grid refuses
	}
	// At first order, an error falls from measurable to the aim over this many times the steps.
	const reach = measurable / aim
	usualSteps := expiry / p.Usual
	steps := math.Ceil(min(max(usualSteps/reach, 2), firstSteps))
	lastSteps := min(max(usualSteps, pilotSteps), mostSteps/reach)
	order := 1.0
	var previous float64 // the error on half the steps, if it was measured
	// Double the steps until the error is near the aim, or lost in the noise.
	for {
		taken, e, err := p.measure(ctx, expiry, steps, pilotPaths)
		isUndecided := e.least <= measurable && e.most > 2*measurable
		if err == nil && isUndecided && taken <= pilotSteps {
			taken, e, err = p.measure(ctx, expiry, steps, 4*pilotPaths)
		}
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		isLast := taken >= lastSteps
		if err != nil && isLast {
			return p.Usual, nil // the run will report it
		}
		if err != nil { // long steps may be unstable
			steps = min(4*taken, math.Ceil(lastSteps))
			previous = 0
			continue
		}
		if previous > 2*aim {
			const caution = 0.9 // for a convergence that slows down
			const slowest = 0.2 // a scheme that converges more slowly is refused all the same
			order = min(max(caution*math.Log2(previous/e.least), slowest), cmp.Or(p.Order, 1))
		}
		isClose := e.least <= 2*aim || e.least <= measurable && e.most > 2*e.least
		if isClose || isLast {
			return p.extrapolate(expiry, taken, e, order)
		}
		steps = 2 * taken
		previous = e.least
	}
}

// extrapolate returns the step that takes the error of some steps down to the aim.
func (p Pilot) extrapolate(expiry, steps float64, e errorRange, order float64) (float64, error) {
	size := max(e.least, min(e.most, 3*measurable), aim) // noise may hide an error, but does not make one
	needed := steps * math.Pow(size/aim, 1/order)
	switch {
	case needed <= math.Ceil(expiry/p.Usual):
		return p.Usual, nil
	case steps*math.Pow(e.least/aim, 1/order) > mostSteps:
		return 0, p.refuse(expiry, steps, e.least)
	}
	return min(expiry/math.Ceil(min(needed, mostSteps)), p.Usual), nil
}

func (p Pilot) refuse(expiry, steps, size float64) error {
	const what = "not enough: to time %.4g, %v steps miss by %.2g points of volatility, and %d would not do"
	return check.Invalid(p.Package+": the default step", fmt.Sprintf(what, expiry, steps, size, mostSteps),
		"replaced by the grid's MaxStep, if that error is accepted"+p.Remedy)
}

// errorRange is a scheme's largest error, less and plus its noise.
type errorRange struct{ least, most float64 }

// measure returns the number of steps that the scheme takes when asked for some, and its error.
func (p Pilot) measure(
	ctx context.Context, expiry, steps float64, paths int,
) (taken float64, size errorRange, err error) {
	grid := mc.Grid(expiry, 1).WithMaxStep(expiry / steps).WithBreaks(p.Breaks...)
	stepper, err := p.Process.Discretize(grid.WithContext(ctx))
	if err != nil {
		return math.Inf(1), size, err
	}
	taken = float64(len(stepper.Steps))
	config := mc.Config{Paths: paths, Batches: 8, Workers: 1, Sampling: mc.Sobol, Conditioning: stepper.Lognormal}
	if taken > 2*pilotSteps { // to bound the cost
		config.Paths /= 4
	}
	s, err := p.strip(ctx, grid)
	if err != nil || len(s.strikes) == 0 {
		return taken, size, err
	}
	if stepper.HeavyTail {
		s.usePuts()
	}
	errors, err := p.priceErrors(ctx, grid, s, config)
	const discount = 1.5 // standard errors, of an error that noise may have made
	for i, e := range errors {
		size.least = max(size.least, (math.Abs(e.Value)-discount*e.StdErr)/s.points[i])
		size.most = max(size.most, (math.Abs(e.Value)+e.StdErr)/s.points[i])
	}
	return taken, size, err
}

// priceErrors estimates the scheme's error in the price of each option.
func (p Pilot) priceErrors(ctx context.Context, grid mc.TimeGrid, s strip, config mc.Config) ([]mc.Estimate, error) {
	if p.Truth != nil {
		errors, err := mc.Run(ctx, p.Process, grid, s, config)
		for i := range errors {
			errors[i].Value -= s.prices[i]
		}
		return errors, err
	}
	// Sobol's bridge gives both the same Brownian paths. At first order, the error is twice their difference.
	coarse := mc.Experiment{Process: p.Process, Grid: grid, Payoff: s}
	fine := coarse
	fine.Grid.Refine = 2
	errors, err := mc.Compare(ctx, coarse, fine, config)
	for i := range errors {
		errors[i] = errors[i].Scale(2)
	}
	return errors, err
}
