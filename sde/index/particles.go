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
)

// particles estimate E[σ² | X] for each stock, one step at a time.
type particles struct {
	Calibration
	count int
	grid  mc.TimeGrid // with its steps settled
	steps []mc.Step
	means [][]estimator // by stock and step
}

// An estimator sets dst to E[σ² | X].
type estimator func(dst, level []float64)

func newParticles(m Model, grid mc.TimeGrid, settings Calibration) (*particles, error) {
	const defaultParticles, fewestParticles, widestBandwidth = 1 << 16, 100, 10
	p := &particles{Calibration: settings, count: cmp.Or(settings.Particles, defaultParticles)}
	storedPerParticle := 2*len(m.Stocks) + 8 // a level and a normal for each stock, and a few more
	err := cmp.Or(
		check.Within("index: Particles", p.count, fewestParticles, mc.MaxStored/storedPerParticle),
		check.Within("index: Bandwidth", settings.Bandwidth, 0, widestBandwidth),
	)
	if err != nil {
		return nil, err
	}
	plan, err := m.plan(grid)
	if err != nil {
		return nil, err
	}
	p.grid = plan.Grid
	p.steps, err = fitSteps(p.grid)
	for range m.Stocks {
		p.means = append(p.means, make([]estimator, len(p.steps)))
	}
	return p, err
}

// addIndexVariance returns the stocks with a multiple of β²·E[σ² | X] added to their variances, which stay at least 0.
func (p *particles) addIndexVariance(stocks []Stock, multiple float64) []Stock {
	changed := slices.Clone(stocks)
	for j, stock := range stocks {
		means, steps := p.means[j], p.steps
		changed[j].Vol = func(dst []float64, t float64, level []float64) {
			scratch := arena.Get()
			defer scratch.Put()
			mean := scratch.Take(len(dst))
			means[stepAt(steps, t)](mean, level)
			// dst = √max(vol² + multiple·β²·mean, 0)
			stock.Vol(dst, t, level)
			vec.Mul(dst, dst, dst)
			vec.AddScaled(dst, dst, mean, multiple*stock.Beta*stock.Beta)
			vec.Ramp(dst, dst, 1, 0, 1)
			vec.Sqrt(dst, dst)
		}
	}
	return changed
}

// run moves the particles under a model, which may use the estimates, and returns their final state. It shows each
// stock's levels on each step, once they have been used.
func (p *particles) run(
	ctx context.Context, m Model, visit func(stock, step int, level []float64),
) ([][]float64, error) {
	stepper, err := m.Discretize(p.grid.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	stream := mc.NewStream(mc.Config{Seed: p.Seed}.Fork(0).Seed, 0) // apart from a run on the same seed
	block := stepper.NewBlock(p.count, stream)
	variance := make([]float64, p.count) // the index's
	for k, step := range p.steps {
		m.Vol(variance, middle(step), block.State[0])
		vec.Mul(variance, variance, variance)
		for j, level := range block.State[1:] {
			p.means[j][k], err = p.estimate(level, variance)
			if err := cmp.Or(ctx.Err(), err); err != nil {
				return nil, fmt.Errorf("index: stock %d at time %v: %w", j, step.From, err)
			}
			visit(j, k, level)
		}
		if err := stepper.Step(k, block); err != nil {
			return nil, err
		}
	}
	for _, level := range block.State {
		if !check.IsFinite(vec.Sum(level)) {
			return nil, errNotFinite
		}
	}
	return block.State, nil
}

var errNotFinite = fmt.Errorf("%w: a volatility or a particle is not finite", check.ErrNumerical)

// estimate returns E[variance | level], by the kernel or by a regression that the kernel corrects.
func (p *particles) estimate(level, variance []float64) (estimator, error) {
	if !check.IsFinite(vec.Dot(level, variance)) {
		return nil, errNotFinite
	}
	bandwidth := cmp.Or(p.Bandwidth, math.Pow(float64(len(level)), -0.2))
	if p.Basis == nil {
		return smooth(level, variance, bandwidth).Map, nil
	}
	regression, err := lsmc.Fit([][]float64{level}, variance, p.Basis)
	if err != nil {
		return nil, err
	}
	lo, hi := floats.Min(variance), floats.Max(variance)
	predict := func(dst, level []float64) {
		regression.Predict(dst, [][]float64{level})
		vec.Clamp(dst, dst, lo, hi)
	}
	// A steep skew is beyond a few polynomials. What they miss stays in the residuals.
	residuals := make([]float64, len(level))
	predict(residuals, level)
	vec.AddScaled(residuals, variance, residuals, -1)
	missed := smooth(level, residuals, bandwidth)
	return func(dst, level []float64) {
		scratch := arena.Get()
		defer scratch.Put()
		correction := scratch.Take(len(dst))
		missed.Map(correction, level)
		predict(dst, level)
		vec.AddScaled(dst, dst, correction, 1)
		vec.Clamp(dst, dst, lo, hi)
	}, nil
}
