package index

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// Calibration holds the settings of Calibrate. Its zero value works.
type Calibration struct {
	Particles int // zero means 65,536
	Seed      uint64
	// Basis, if not nil, estimates E[σ² | X] by regression. Otherwise a Gaussian
	// kernel does, on binned particles. Both take time in proportion to the particles.
	Basis lsmc.Basis
	// Bandwidth is the kernel's, in standard deviations of log X. Zero means
	// Particles^(−1/5).
	Bandwidth float64
}

// Fit is a calibrated model.
type Fit struct {
	// Model runs on independent paths. It is best on the grid of the calibration.
	Model Model
	// Clipped holds, for each stock, the share of particle steps on which the index
	// alone gave it too much variance. Unless it is small, lower that Beta.
	Clipped []float64
	// Particles holds the final state of the interacting particles.
	Particles [][]float64
}

// Calibrate takes each stock's Vol as its whole local volatility v, and returns
// the model whose own volatilities η² = v² − β²·E[σ² | X] give it back. The
// expectation is estimated step by step, on particles that use the estimate.
func Calibrate(ctx context.Context, target Model, grid mc.TimeGrid, settings Calibration) (*Fit, error) {
	n := cmp.Or(settings.Particles, 1<<16)
	steps, err := fitSteps(grid)
	_, modelErr := target.Discretize(grid)
	err = cmp.Or(err, modelErr, check.Within("index: Particles", n, 100, mc.MaxStored/(2*len(target.Stocks)+8)), check.Within("index: Bandwidth", settings.Bandwidth, 0, 10))
	if err != nil {
		return nil, err
	}
	fit := &Fit{Model: target, Clipped: make([]float64, len(target.Stocks))}
	fit.Model.Stocks = slices.Clone(target.Stocks)
	means := make([][]estimator, len(target.Stocks))
	for j, stock := range target.Stocks {
		means[j] = make([]estimator, len(steps))
		fit.Model.Stocks[j].Vol = ownVol(stock, steps, means[j])
	}
	stepper, err := fit.Model.Discretize(grid)
	if err != nil {
		return nil, err
	}
	particles, variance, own := stepper.NewBlock(n, mc.NewStream(mc.Config{Seed: settings.Seed}.Fork(0).Seed, 0)), make([]float64, n), make([]float64, n)
	for k, step := range steps {
		target.Vol(variance, middle(step), particles.State[0])
		vec.Mul(variance, variance, variance)
		for j, stock := range fit.Model.Stocks {
			level := particles.State[j+1]
			if means[j][k], err = settings.estimate(level, variance); cmp.Or(ctx.Err(), err) != nil {
				return nil, fmt.Errorf("index: stock %d at time %v: %w", j, step.From, cmp.Or(ctx.Err(), err))
			}
			stock.Vol(own, middle(step), level)
			fit.Clipped[j] += float64(floats.Count(func(vol float64) bool { return vol == 0 }, own)) / float64(n*len(steps))
		}
		if err := stepper.Step(k, particles); err != nil {
			return nil, err
		}
	}
	for _, level := range particles.State {
		if !check.IsFinite(vec.Sum(level)) {
			return nil, errNotFinite
		}
	}
	fit.Particles = particles.State
	return fit, nil
}

var errNotFinite = fmt.Errorf("%w: a volatility or a particle is not finite", check.ErrNumerical)

// An estimator sets dst to E[σ² | X].
type estimator func(dst, level []float64)

func ownVol(stock Stock, steps []mc.Step, means []estimator) sde.Coefficient {
	return func(dst []float64, t float64, level []float64) {
		scratch := arena.Get()
		defer scratch.Put()
		mean := scratch.Take(len(dst))
		means[stepAt(steps, t)](mean, level)
		stock.Vol(dst, t, level)
		vec.Mul(dst, dst, dst)
		vec.AddScaled(dst, dst, mean, -stock.Beta*stock.Beta)
		vec.Ramp(dst, dst, 1, 0, 1)
		vec.Sqrt(dst, dst)
	}
}

func (c Calibration) estimate(level, variance []float64) (estimator, error) {
	if !check.IsFinite(vec.Dot(level, variance)) {
		return nil, errNotFinite
	}
	if c.Basis == nil {
		return smooth(level, variance, cmp.Or(c.Bandwidth, math.Pow(float64(len(level)), -0.2))).Map, nil
	}
	regression, err := lsmc.Fit([][]float64{level}, variance, c.Basis)
	lo, hi := floats.Min(variance), floats.Max(variance)
	return func(dst, level []float64) {
		regression.Predict(dst, [][]float64{level})
		vec.Clamp(dst, dst, lo, hi)
	}, err
}
