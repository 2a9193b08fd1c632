package mc

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
)

// Run simulates a process on a grid and estimates the mean of each output of a
// payoff. An output that is not finite on some path is an error. A panic in the
// process or the payoff reaches the caller's goroutine.
func Run(ctx context.Context, process Process, grid TimeGrid, payoff Payoff, config Config) ([]Estimate, error) {
	if config.Romberg != nil && config.Romberg.Statistical {
		return runStatistical(ctx, process, grid, payoff, config)
	}
	job, err := newJob(process, grid, payoff, config)
	if err == nil && config.Romberg != nil {
		job, err = config.Romberg.extrapolate(job, process, grid, payoff, config)
	}
	if err != nil {
		return nil, err
	}
	return job.run(ctx, config)
}

// job is a validated process and payoff.
type job struct {
	stepper  Stepper
	dates    []float64
	outputs  int // of the payoff and then of any controls
	evaluate func(out [][]float64, paths *Paths)
	correct  func(out [][]float64)
}

func newJob(process Process, grid TimeGrid, payoff Payoff, config Config) (j job, err error) {
	j.dates = grid.Dates
	if j.stepper, err = discretize(process, grid); err != nil {
		return j, err
	}
	if j.outputs, j.evaluate, err = preparePayoff(payoff, grid.Dates, config.Conditioning); err != nil {
		return j, err
	}
	if config.Conditioning {
		j.stepper, err = condition(j.stepper)
	}
	if config.Controls != nil && err == nil {
		return config.Controls.attach(j, config.Conditioning)
	}
	return j, err
}

func preparePayoff(payoff Payoff, dates []float64, conditional bool) (outputs int, evaluate func([][]float64, *Paths), err error) {
	if payoff == nil {
		return 0, nil, check.Missing("mc: the payoff")
	}
	if evaluate = payoff.Evaluate; conditional {
		if evaluate, err = conditionalForm(payoff); err != nil {
			return 0, nil, err
		}
	}
	outputs, err = payoff.Outputs(dates)
	return outputs, evaluate, cmp.Or(err, check.Within("mc: the number of outputs", outputs, 1, MaxStored/blockSize))
}

// run fits what the configuration needs on paths of its own, then simulates.
func (j job) run(ctx context.Context, config Config) ([]Estimate, error) {
	e, err := newEngine(j.stepper, j.dates, config)
	if err == nil && config.Importance != nil {
		e.drift, err = fitDrift(ctx, j, config)
	}
	reported := j.outputs
	if err == nil && config.Controls != nil {
		j, reported, err = config.Controls.fit(ctx, j, e.drift, config)
	}
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	batches := tally{}
	err = e.eachBatch(ctx, func(w *walker) parallel.Task {
		evaluate := j.evaluator(w)
		return func(ctx context.Context, batch int) error {
			sums := make([]float64, 2*reported)
			s := &span{first: batch, batches: 1, paths: float64(e.plan.size(batch)), mean: sums[:reported], scatter: sums[reported:]}
			err := w.walk(ctx, batch, func(_ int, paths *Paths) {
				for k, values := range evaluate(paths)[:reported] {
					s.mean[k] += vec.Sum(values)
				}
			})
			if err != nil {
				return err
			}
			for k := range s.mean {
				if s.mean[k] /= s.paths; !check.IsFinite(s.mean[k]) {
					return fmt.Errorf("mc: %w: output %d is %v in batch %d", check.ErrNumerical, k, s.mean[k], batch)
				}
			}
			mu.Lock()
			defer mu.Unlock()
			batches.add(s)
			return nil
		}
	})
	if err != nil {
		return nil, err
	}
	return batches.estimates()
}

// evaluator returns the function that gives a block's outputs, weighted for any
// importance sampling and then corrected by any controls.
func (j job) evaluator(w *walker) func(*Paths) [][]float64 {
	out, memory := make([][]float64, j.outputs), make([]float64, j.outputs*min(w.block, blockSize))
	return func(paths *Paths) [][]float64 {
		cutRows(out, memory, paths.Len())
		j.evaluate(out, paths)
		if w.shift.weigh(out); j.correct != nil {
			j.correct(out)
		}
		return out
	}
}

// sample visits the outputs of a pilot run, block by block and in order.
func (j job) sample(ctx context.Context, d *drift, config Config, visit func(w *walker, out [][]float64)) error {
	e, err := newEngine(j.stepper, j.dates, config)
	if err != nil {
		return err
	}
	e.drift = d
	w := e.newWalker()
	evaluate := j.evaluator(w)
	for batch := 0; batch < e.plan.batches && err == nil; batch++ {
		err = w.walk(ctx, batch, func(_ int, paths *Paths) { visit(w, evaluate(paths)) })
	}
	return err
}
