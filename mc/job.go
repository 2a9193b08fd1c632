package mc

import (
	"cmp"
	"context"

	"github.com/riskmc/riskmc/internal/check"
)

// job is a validated process and payoff.
type job struct {
	stepper   Stepper
	dates     []float64
	outputs   int // of the payoff and then of any controls
	evaluate  evaluation
	correct   func(out [][]float64) // applies the controls, once they are fitted
	quantiles []Quantile
	fits      int // of a FittedPayoff, and otherwise 1
}

func newJob(process Process, grid TimeGrid, payoff Payoff, config Config) (j job, err error) {
	j.dates = grid.Dates
	j.stepper, err = discretize(process, grid)
	if err != nil {
		return j, err
	}
	if j.stepper.HeavyTail {
		payoff = throughPuts(payoff)
	}
	j.outputs, j.evaluate, err = preparePayoff(payoff, grid.Dates, config.Conditioning)
	if err != nil {
		return j, err
	}

	// The payoff's optional abilities.
	if q, ok := payoff.(QuantilePayoff); ok {
		j.quantiles = q.Quantiles()
	}
	j.fits = 1
	if fitted, ok := payoff.(FittedPayoff); ok {
		j.fits = fitted.Fits()
	}
	if err := check.Within("mc: the payoff's Fits", j.fits, 1, maxFits); err != nil {
		return j, err
	}
	if len(j.quantiles) > 0 && (config.Conditioning || config.Romberg != nil) {
		return j, errQuantiles
	}

	// The reductions that change the state or the outputs. Those that need a fit wait for prepare.
	if config.Conditioning {
		j.stepper, err = condition(j.stepper)
	}
	if config.Controls != nil && err == nil {
		return config.Controls.attach(j, config.Conditioning)
	}
	return j, err
}

// An evaluation sets a block's outputs, as Payoff.Evaluate does.
type evaluation = func(out [][]float64, paths *Paths)

// preparePayoff validates a payoff, and returns its plain or its conditional form.
func preparePayoff(payoff Payoff, dates []float64, conditional bool) (outputs int, evaluate evaluation, err error) {
	if check.IsNil(payoff) {
		return 0, nil, check.Missing("mc: the payoff")
	}
	evaluate = payoff.Evaluate
	if conditional {
		evaluate, err = conditionalForm(payoff)
		if err != nil {
			return 0, nil, err
		}
	}
	outputs, err = payoff.Outputs(dates)
	return outputs, evaluate, cmp.Or(err, check.Within("mc: the number of outputs", outputs, 1, MaxStored/blockSize))
}

// evaluator returns the function that gives a block's outputs, weighted for any
// importance sampling and then corrected by any controls. Before that they are
// shown to raw, with the weights if there are any.
func (j job) evaluator(w *walker, raw func(out [][]float64, weights []float64)) func(*Paths) [][]float64 {
	out := make([][]float64, j.outputs)
	memory := make([]float64, j.outputs*min(w.block, blockSize))
	return func(paths *Paths) [][]float64 {
		cutRows(out, memory, paths.Len())
		j.evaluate(out, paths)
		raw(out, w.shift.likelihood())
		w.shift.weigh(out)
		if j.correct != nil {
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
	evaluate := j.evaluator(w, func([][]float64, []float64) {})
	for batch := 0; batch < e.plan.batches && err == nil; batch++ {
		err = w.walk(ctx, batch, func(_ int, paths *Paths) { visit(w, evaluate(paths)) })
	}
	return err
}
