package mc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// Importance is one of this package's ways to choose a drift for the normals.
// The drift of each factor is constant on a few pieces of time. It is fitted to one
// output, on paths of its own; if that output is zero on all of them, there is no drift.
type Importance interface {
	settings() (output, pieces, paths int)
	fit(ctx context.Context, j job, d *drift, pilot Config) error
}

// RobbinsMonro is Arouna's stochastic approximation, with Chen's projections.
// It takes one step for each block of paths, scaled by the running size of the
// payoff, so there is no step size to tune.
type RobbinsMonro struct {
	Output int // the payoff's output to favour
	Pieces int // of time; zero means 4
	Paths  int // of the fit; zero means 16,384
	// Entropy minimises the Kullback-Leibler distance to the ideal law. Otherwise it
	// is the chi-squared distance, which is the variance.
	Entropy bool
	// Antithetic averages each step of the fit over mirrored paths.
	Antithetic bool
	// Adaptive goes on updating the drift during the run, within each batch.
	Adaptive bool
}

// LeastSquares is Capriotti's method: it minimises the second moment on a fixed
// sample by Levenberg-Marquardt, then once more on a sample under that drift.
type LeastSquares struct {
	Output int // the payoff's output to favour
	Pieces int // of time; zero means 4
	Paths  int // of each sample; zero means 8,192
}

func (r RobbinsMonro) settings() (int, int, int) { return r.Output, r.Pieces, cmp.Or(r.Paths, 16384) }
func (l LeastSquares) settings() (int, int, int) { return l.Output, l.Pieces, cmp.Or(l.Paths, 8192) }

func fitDrift(ctx context.Context, j job, config Config) (*drift, error) {
	output, pieces, paths := config.Importance.settings()
	err := cmp.Or(check.Within("mc: the Output to favour", output, 0, j.outputs-1), check.Within("mc: Pieces", pieces, 0, 64), check.Within("mc: the Paths of the fit", paths, 2, 1<<22))
	if err != nil {
		return nil, err
	}
	if j.stepper.WholeBatch {
		return nil, check.Invalid("mc: the process", "one whose paths depend on each other", "one with independent paths, to use Importance")
	}
	d := newDrift(j.stepper, cmp.Or(pieces, 4), output)
	if err := cmp.Or(checkStorage(paths, len(d.shift)), config.Importance.fit(ctx, j, d, config.pilot(1, paths))); err != nil {
		return nil, err
	}
	if d.power != 0 && config.Sampling == Sobol {
		return nil, check.Invalid("mc: Sampling", "Sobol", "another with an Adaptive drift, which would depend on the points that it shifts")
	}
	return d, nil
}

func (r RobbinsMonro) fit(ctx context.Context, j job, d *drift, pilot Config) error {
	if d.power = 2; r.Entropy {
		d.power = 1
	}
	if r.Antithetic {
		pilot.Sampling = Antithetic
	}
	// Storing each step makes the next batch of the pilot carry on from it.
	err := j.sample(ctx, d, pilot, func(w *walker, _ [][]float64) { d.search = w.shift.search.clone() })
	if !r.Adaptive {
		d.power = 0
	}
	return err
}

func (LeastSquares) fit(ctx context.Context, j job, d *drift, pilot Config) error {
	for stage := range uint64(2) {
		// The second moment under a drift a is the mean of size²·exp(|a|²/2 − a·z).
		var sizes []float64
		z := make([][]float64, len(d.shift))
		err := j.sample(ctx, d, pilot.Fork(stage), func(w *walker, out [][]float64) {
			for i, weighted := range out[d.output] {
				if weighted != 0 && w.shift.weights[i] > 0 {
					sizes = append(sizes, math.Abs(weighted)/math.Sqrt(w.shift.weights[i]))
					for c := range z {
						z[c] = append(z[c], w.shift.draws[c][i]+d.shift[c])
					}
				}
			}
		})
		if err != nil || len(sizes) == 0 || len(z) == 0 {
			return err
		}
		if !check.IsFinite(vec.Sum(sizes)) {
			return fmt.Errorf("mc: %w: output %d is not finite", check.ErrNumerical, d.output)
		}
		residuals := func(dst, a []float64) error {
			clear(dst)
			for c := range z {
				vec.AddScaled(dst, dst, z[c], a[c])
			}
			vec.MulExp(dst, sizes, dst, -0.5, floats.Dot(a, a)/4)
			return nil
		}
		at := slices.Clone(sizes)
		found, err := solve.LeastSquares{Size: len(sizes), Residuals: residuals, Tolerance: 1e-4, Jacobian: func(columns [][]float64, a []float64) {
			_ = residuals(at, a) // it cannot fail
			for c, column := range columns {
				vec.Affine(column, z[c], -0.5, a[c]/2)
				vec.Mul(column, column, at)
			}
		}}.Minimize(ctx, d.shift)
		if err != nil {
			return err
		}
		d.shift = found.X
	}
	return nil
}
