package stepsize

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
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

// A pilot starts from at most the first number of steps to an expiry, and goes up to the second, or to the usual ones. A run
// may take the third.
const firstSteps, pilotSteps, mostSteps = 32, 256, 1 << 13

const pilotPaths = 1 << 13

// probabilities place the strikes.
var probabilities = []float64{0.025, 0.2, 0.5, 0.8, 0.975}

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
func (p Pilot) Step(expiry float64) (float64, error) {
	if expiry/p.Usual > mc.MaxSteps {
		return p.Usual, nil // which the grid refuses
	}
	const quarter = measurable / aim
	usualSteps, highest := expiry/p.Usual, cmp.Or(p.Order, 1)
	steps, lastSteps := math.Ceil(min(max(usualSteps/quarter, 2), firstSteps)), min(max(usualSteps, pilotSteps), mostSteps/quarter)
	order, previous := 1.0, 0.0
	for {
		taken, e, err := p.measure(expiry, steps, pilotPaths)
		if err == nil && e.least <= measurable && e.most > 2*measurable && taken <= pilotSteps { // noise decides
			taken, e, err = p.measure(expiry, steps, 4*pilotPaths)
		}
		isLast := taken >= lastSteps
		if err != nil && isLast {
			return p.Usual, nil // the run will report it
		} else if err != nil { // long steps may be unstable
			steps, previous = min(4*taken, math.Ceil(lastSteps)), 0
			continue
		}
		if previous > 2*aim {
			const caution = 0.9 // for a convergence that slows down
			const slowest = 0.2 // a scheme that converges more slowly is refused all the same
			order = min(max(caution*math.Log2(previous/e.least), slowest), highest)
		}
		isClose := e.least <= 2*aim || e.least <= measurable && e.most > 2*e.least
		if isClose || isLast {
			return p.extrapolate(expiry, taken, e, order)
		}
		steps, previous = 2*taken, e.least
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
func (p Pilot) measure(expiry, steps float64, paths int) (taken float64, size errorRange, err error) {
	ctx, grid := context.Background(), mc.Grid(expiry, 1).WithMaxStep(expiry/steps).WithBreaks(p.Breaks...)
	stepper, err := p.Process.Discretize(grid)
	if err != nil {
		return math.Inf(1), size, err
	}
	taken = float64(len(stepper.Steps))
	config := mc.Config{Paths: paths, Batches: 8, Workers: 1, Sampling: mc.Sobol, Conditioning: stepper.Lognormal}
	if taken > 2*pilotSteps {
		config.Paths /= 4
	}
	s, err := p.strip(ctx, grid)
	if err != nil || len(s.strikes) == 0 {
		return taken, size, err
	}
	if stepper.HeavyTail {
		s.usePuts()
	}
	coarse := mc.Experiment{Process: p.Process, Grid: grid, Payoff: s}
	var errors []mc.Estimate
	if p.Truth != nil {
		errors, err = mc.Run(ctx, coarse.Process, grid, s, config)
		for i := range errors {
			errors[i].Value -= s.prices[i]
		}
	} else {
		// Sobol's bridge gives both the same Brownian paths. At first order, the error is twice the gap.
		fine := coarse
		fine.Grid.Refine = 2
		errors, err = mc.Compare(ctx, coarse, fine, config)
		for i := range errors {
			errors[i] = errors[i].Scale(2)
		}
	}
	for i, e := range errors {
		size.least = max(size.least, (math.Abs(e.Value)-1.5*e.StdErr)/s.points[i])
		size.most = max(size.most, (math.Abs(e.Value)+e.StdErr)/s.points[i])
	}
	return taken, size, err
}

// strip is options that are out of the money.
type strip struct {
	strikes, prices []float64
	puts            int       // which come first
	points          []float64 // the worth of one of volatility
}

func (p Pilot) strip(ctx context.Context, grid mc.TimeGrid) (s strip, err error) {
	expiry := grid.Dates[0]
	var law sampleOrSmile
	if p.Truth != nil {
		law, err = p.Truth.Smile(expiry)
	} else {
		law, err = newSample(ctx, p.Process, grid)
	}
	if err != nil {
		return s, err
	}
	mean := 1.0
	if sampled, ok := law.(sample); ok {
		mean = sampled.mean()
	}
	width := law.Quantile(0.975) - law.Quantile(0.025)
	for _, probability := range probabilities {
		strike := law.Quantile(probability)
		price := law.Call(strike) - max(mean-strike, 0)
		// A normal law is 3.92 deviations wide there, and a point is a 25th of a deviation.
		point := width / 3.92 / 25 * special.NormalPDF(special.NormalQuantile(probability))
		if !p.NotPrice {
			deviation, _ := black.Deviation(mean, strike, price) // a price that has none is passed over
			point = black.Vega(mean, strike, deviation) * math.Sqrt(expiry) / 100
		}
		const least = 1e-7 // of the forward; a price that moves less is lost in rounding
		if point > least*math.Abs(mean) && price > 0 {
			s.strikes, s.prices, s.points = append(s.strikes, strike), append(s.prices, price), append(s.points, point)
		}
	}
	s.puts, _ = slices.BinarySearch(s.strikes, mean)
	return s, nil
}

// usePuts replaces the calls on a level of mean 1.
func (s *strip) usePuts() {
	for ; s.puts < len(s.strikes); s.puts++ {
		s.prices[s.puts] += s.strikes[s.puts] - 1
	}
}

func (s strip) Outputs([]float64) (int, error) { return len(s.strikes), nil }

func (s strip) sides() (puts, calls mc.European) {
	return mc.European{Forward: 1, Strikes: s.strikes[:s.puts], Put: true}, mc.European{Forward: 1, Strikes: s.strikes[s.puts:]}
}

func (s strip) Evaluate(out [][]float64, paths *mc.Paths) {
	puts, calls := s.sides()
	puts.Evaluate(out[:s.puts], paths)
	calls.Evaluate(out[s.puts:], paths)
}

func (s strip) Conditional(out [][]float64, median, variance []float64) {
	puts, calls := s.sides()
	puts.Conditional(out[:s.puts], median, variance)
	calls.Conditional(out[s.puts:], median, variance)
}

type sampleOrSmile interface {
	Quantile(p float64) float64
	Call(strike float64) float64
}

// sample is levels in order.
type sample []float64

func newSample(ctx context.Context, process mc.Process, grid mc.TimeGrid) (sample, error) {
	paths, err := mc.Simulate(ctx, process, grid, mc.Config{Paths: pilotPaths / 4, Batches: 2, Workers: 1})
	if err != nil {
		return nil, err
	}
	return slices.Sorted(slices.Values(paths.Final())), nil
}

func (s sample) mean() float64              { return vec.Sum(s) / float64(len(s)) }
func (s sample) Quantile(p float64) float64 { return s[int(p*float64(len(s)))] }

func (s sample) Call(strike float64) (price float64) {
	for _, x := range s {
		price += max(x-strike, 0) / float64(len(s))
	}
	return price
}
