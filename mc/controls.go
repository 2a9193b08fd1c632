package mc

import (
	"cmp"
	"context"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// MaxControls limits the outputs of Controls.
const MaxControls = 100

// Controls are control variates. Their coefficients are fitted on 8,192 paths of
// their own, so they add no bias if the means are those of the simulated scheme.
type Controls struct {
	Payoff Payoff
	// Means holds the known mean of each output.
	Means []float64
}

// attach adds the controls to a job's outputs.
func (c *Controls) attach(j job, conditional bool) (job, error) {
	count, evaluate, err := preparePayoff(c.Payoff, j.dates, conditional)
	err = cmp.Or(
		err,
		check.Within("mc: the number of controls", count, 1, MaxControls),
		check.Length("mc: Controls.Means", len(c.Means), count),
		check.Each("mc: Controls.Means", c.Means, check.Finite),
	)
	inner := j
	j.outputs += count
	j.evaluate = func(out [][]float64, paths *Paths) {
		inner.evaluate(out[:inner.outputs], paths)
		evaluate(out[inner.outputs:], paths)
	}
	return j, err
}

// controlPaths is the size of the pilot that fits the coefficients.
const controlPaths = 8192

// regress returns the coefficient of each control, for each of the payoff's own outputs.
func (c *Controls) regress(ctx context.Context, j job, d *drift, config Config) ([][]float64, error) {
	own := j.outputs - len(c.Means)
	size := len(c.Means) + 1 // the regressors are the controls, then a constant
	gram := make([]float64, size*size)
	rhs := make([]float64, own*size) // by output, then regressor
	pilot := config.pilot(forControls, controlPaths)
	if config.Sampling == Antithetic && !j.stepper.WholeBatch {
		pilot.Sampling = Antithetic
	}
	err := j.sample(ctx, d, pilot, func(w *walker, out [][]float64) {
		ones := w.scratch.Take(len(out[0]))
		vec.Fill(ones, 1)
		rows := slices.Concat(out, [][]float64{ones})
		if pilot.Sampling == Antithetic {
			sumPairs(rows)
		}
		outputs, regressors := rows[:own], rows[own:]
		// The outputs share the matrix. Each has a right-hand side of its own, so Accumulate's is dropped.
		solve.Accumulate(gram, make([]float64, size), regressors, outputs[0])
		for i := range rhs {
			rhs[i] += vec.Dot(outputs[i/size], regressors[i%size])
		}
	})
	coefficients := make([][]float64, own)
	for i := range coefficients {
		coefficients[i] = centredSolve(gram, rhs[i*size:][:size])
	}
	return coefficients, err
}

// sumPairs replaces each row by the sums of its antithetic pairs, which are what a run averages.
func sumPairs(rows [][]float64) {
	for i, row := range rows {
		half := len(row) / 2
		rows[i] = row[:half]
		vec.AddScaled(rows[i], rows[i], row[half:], 1)
	}
}

// fit returns the job with its correction, and the number of the payoff's own outputs.
func (c *Controls) fit(ctx context.Context, j job, d *drift, config Config) (job, int, error) {
	coefficients, err := c.regress(ctx, j, d, config)
	own := len(coefficients)
	// output −= Σ coefficient·(control − its mean)
	j.correct = func(out [][]float64) {
		for k, control := range out[own:] {
			vec.Affine(control, control, 1, -c.Means[k])
			for i, values := range out[:own] {
				vec.AddScaled(values, values, control, -coefficients[i][k])
			}
		}
	}
	return j, own, err
}

// centredSolve takes the last column, a constant, out of the normal equations
// before it solves them, so that a control with no variance gets no weight.
func centredSolve(gram, rhs []float64) []float64 {
	const ridge = 1e-12 // of a sum of squares before centring, to outweigh the rounding that centring leaves
	size := len(rhs)
	n := size - 1
	count := gram[size*size-1] // of the paths
	centred, right := make([]float64, n*n), make([]float64, n)
	// Σ (x − mean x)·(y − mean y) = Σ xy − Σ x·Σ y/count
	for i := range n {
		sum := gram[i*size+n]
		for k := i; k < n; k++ {
			centred[i*n+k] = gram[i*size+k] - sum*gram[k*size+n]/count
		}
		centred[i*n+i] += ridge * gram[i*size+i]
		right[i] = rhs[i] - sum*rhs[n]/count
	}
	x, _ := solve.Normal(centred, right)
	return x
}
