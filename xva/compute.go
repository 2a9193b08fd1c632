package xva

import (
	"context"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Compute simulates a job. Its memory does not grow with the number of paths.
func Compute(ctx context.Context, job Job, config mc.Config) (*Result, error) {
	if err := job.validate(); err != nil {
		return nil, err
	}
	if err := config.Validate(); err != nil {
		return nil, err
	}
	times := job.Dates.Dates
	if times[0] > 0 {
		times = slices.Concat([]float64{0}, times)
	}
	losses, err := job.Counterparty.Losses(times)
	if err != nil {
		return nil, err
	}
	m := &Market{job: &job, dates: schedule{}}
	b, err := newBook(ctx, m, times)
	if err != nil {
		return nil, err
	}
	grid := mc.TimeGrid{Dates: m.dates.fix(), MaxStep: job.Dates.MaxStep, Refine: job.Dates.Refine}
	stepper := prepared{process: job.Assets[0].Process, grid: grid}
	if stepper.Stepper, err = stepper.process.Discretize(grid); err != nil {
		return nil, err
	}
	e := &exposure{book: b, collateral: job.Collateral, losses: losses}
	if b.unfitted {
		err = b.fit(ctx, &job, stepper, grid, config)
	}
	if stepper.NotMartingale && err == nil {
		e.defect, err = newDefect(ctx, stepper, grid, config)
	}
	if err != nil {
		return nil, err
	}
	estimates, err := mc.Run(ctx, stepper, grid, e, config)
	if err != nil {
		return nil, err
	}
	r := &Result{CVA: estimates[outCVA], Value: estimates[outValue], FitCorrection: estimates[outCorrection], MartingaleDefect: totalDefect(estimates[outProfile+len(times):])}
	for k, t := range times {
		r.Profile = append(r.Profile, Exposure{Time: t, EPE: estimates[outProfile+k]})
	}
	return r, nil
}

// prepared is a process that is discretized once for all of a job's runs.
type prepared struct {
	process mc.Process
	grid    mc.TimeGrid
	mc.Stepper
}

func (p prepared) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if grid.Refine != p.grid.Refine {
		return p.process.Discretize(grid)
	}
	return p.Stepper, nil
}

// The outputs of an exposure.
const (
	outCVA = iota
	outValue
	outCorrection
	outProfile
)

// exposure is the payoff whose means are the result.
type exposure struct {
	*book
	collateral Collateral
	losses     []float64
	defect     defect
	workspaces sync.Pool
}

type workspace struct {
	Scenario
	state [][]float64
}

func (e *exposure) Outputs([]float64) (int, error) {
	return outProfile + len(e.dates) + len(e.defect.edges), nil
}

func (e *exposure) Evaluate(out [][]float64, paths *mc.Paths) {
	w, ok := e.workspaces.Get().(*workspace)
	if !ok {
		w = &workspace{Scenario: Scenario{scratch: new(arena.Arena)}}
	}
	defer e.workspaces.Put(w)
	w.paths = paths
	w.scratch.Release(0)
	s := &w.Scenario
	flows, value, gap, slope, nudged := s.Scratch(), s.Scratch(), s.Scratch(), s.Scratch(), s.Scratch()
	clear(flows)
	clear(out[outCVA])
	clear(out[outCorrection])
	for k := len(e.dates) - 1; k >= 0; k-- {
		d, positive := &e.dates[k], out[outProfile+k]
		d.addLater(flows, s)
		clear(value)
		clear(gap)
		if d.fitted != nil {
			w.state = e.state(w.state[:0], d, s)
			d.fitted.predict(value, w.state)
			vec.AddScaled(gap, flows, value, -d.discount)
		}
		for _, known := range d.known {
			s.add(value, known, 1)
		}
		e.positive(positive, value, d.discount)
		if d.fitted != nil {
			nudge := d.fitted.nudge()
			vec.Affine(nudged, value, 1, nudge)
			e.positive(slope, nudged, d.discount)
			vec.AddScaled(slope, slope, positive, -1)
			vec.Affine(slope, slope, 1/(nudge*d.discount), 0)
			vec.Clamp(slope, slope, -steepest, steepest)
			vec.Mul(slope, slope, gap)
			vec.AddScaled(positive, positive, slope, 1)
			vec.AddScaled(out[outCorrection], out[outCorrection], slope, e.losses[k])
		}
		vec.AddScaled(out[outCVA], out[outCVA], positive, e.losses[k])
	}
	vec.AddScaled(out[outValue], value, gap, 1)
	e.defect.evaluate(out[outProfile+len(e.dates):], paths)
}

// steepest bounds the slope of the exposure, which a jump in a user's collateral
// rule would make huge.
const steepest = 2

// positive sets dst to the discounted positive exposure.
func (e *exposure) positive(dst, value []float64, discount float64) {
	e.collateral.unsecured(dst, value)
	vec.Ramp(dst, dst, 1, 0, discount)
}
