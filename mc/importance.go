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
// output, on paths of its own. If plain paths seldom reach that output, wider ones seek it
// first. One that is still zero at eight times their width gets no drift.
//
// A drift under which the run would miss part of an output, such as one wing of a strangle, is replaced
// by plain or wider normals if those reach it, and is otherwise refused.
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
	// Variance also fits the deviation along each direction, from 0.75 to 4 times its own, and makes zero
	// Pieces mean 1. It helps where no drift can, as for a straddle. Under 0.71 the weights would have no variance.
	Variance bool
}

// GivenDrift holds one of your own for each factor: by how many deviations it moves that Brownian motion, by the last date.
type GivenDrift []float64

func (GivenDrift) settings() (int, int, int) { return 0, 1, 2 }

func (g GivenDrift) fit(_ context.Context, _ job, d *drift, _ Config) error {
	const largest = 37 // deviations, past which every weight is zero
	within := func(field string, x float64) error { return check.Within(field, x, -largest, largest) }
	copy(d.shift, g)
	return cmp.Or(check.Length("mc: GivenDrift", len(g), len(d.shift)), check.Each("mc: GivenDrift", g, within))
}

func (r RobbinsMonro) settings() (int, int, int) { return r.Output, r.Pieces, cmp.Or(r.Paths, 16384) }

func (l LeastSquares) settings() (int, int, int) {
	if l.Variance {
		l.Pieces = cmp.Or(l.Pieces, 1)
	}
	return l.Output, l.Pieces, cmp.Or(l.Paths, 8192)
}

func fitDrift(ctx context.Context, j job, config Config) (*drift, error) {
	output, pieces, paths := config.Importance.settings()
	err := cmp.Or(
		check.Within("mc: the Output to favour", output, 0, j.outputs-1),
		check.Within("mc: Pieces", pieces, 0, 64),
		check.Within("mc: the Paths of the fit", paths, 2, 1<<22),
	)
	if err != nil {
		return nil, err
	}
	if j.stepper.WholeBatch {
		return nil, check.Invalid("mc: the process", "one whose paths depend on each other", "one with independent paths, to use Importance")
	}
	d := newDrift(j.stepper, cmp.Or(pieces, 4), output)
	if err := checkStorage(paths, len(d.shift)); err != nil {
		return nil, err
	}
	if err := config.Importance.fit(ctx, j, d, config.pilot(1, paths)); err != nil {
		return nil, err
	}
	if d.power != 0 && config.Sampling == Sobol {
		return nil, check.Invalid("mc: Sampling", "Sobol", "another with an Adaptive drift, which would depend on the points that it shifts")
	}
	return d, j.cover(ctx, d, config)
}

func (r RobbinsMonro) fit(ctx context.Context, j job, d *drift, pilot Config) error {
	if err := j.seek(ctx, d, pilot); err != nil {
		return err
	}
	d.power = 2
	if r.Entropy {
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

func (l LeastSquares) fit(ctx context.Context, j job, d *drift, pilot Config) error {
	if err := j.seek(ctx, d, pilot); err != nil {
		return err
	}
	for stage := range uint64(2) {
		h, err := j.hits(ctx, d, pilot.Fork(stage))
		if err != nil || len(h.weighted) == 0 || len(h.draws) == 0 {
			return err
		}
		// The second moment under a new law is the mean of size² times its likelihood ratio.
		sizes := make([]float64, len(h.weighted))
		vec.Sqrt(sizes, h.weights)
		vec.Div(sizes, h.weighted, sizes)
		if !check.IsFinite(vec.Sum(sizes)) {
			return fmt.Errorf("mc: %w: output %d is not finite", check.ErrNumerical, d.output)
		}
		minimize := fitShift
		if l.Variance {
			minimize = fitShiftAndScales
		}
		if err := minimize(ctx, d, sizes, h.draws); err != nil {
			return err
		}
	}
	return nil
}

// fitShift takes the ratio of a drift a, which is exp(|a|²/2 − a·z).
func fitShift(ctx context.Context, d *drift, sizes []float64, z [][]float64) error {
	residuals := func(dst, a []float64) error {
		clear(dst)
		for c := range z {
			vec.AddScaled(dst, dst, z[c], a[c])
		}
		vec.MulExp(dst, sizes, dst, -0.5, floats.Dot(a, a)/4)
		return nil
	}
	at := slices.Clone(sizes)
	jacobian := func(columns [][]float64, a []float64) {
		_ = residuals(at, a) // it cannot fail
		for c, column := range columns {
			vec.Affine(column, z[c], -0.5, a[c]/2)
			vec.Mul(column, column, at)
		}
	}
	found, err := solve.LeastSquares{Size: len(sizes), Residuals: residuals, Jacobian: jacobian, Tolerance: 1e-4}.Minimize(ctx, d.shift)
	if err == nil {
		d.shift = found.X
	}
	return err
}

// fitShiftAndScales takes that of deviations s as well, which is Π s·exp(((z − a)/s)²/2 − z²/2).
func fitShiftAndScales(ctx context.Context, d *drift, sizes []float64, z [][]float64) error {
	const narrowest, widest, farthest = 0.75, 4, 37
	n := len(z)
	if d.scales == nil {
		d.scales = slices.Repeat([]float64{1}, n)
	}
	found, err := solve.LeastSquares{
		Size: len(sizes), Tolerance: 1e-4,
		Lower: slices.Concat(slices.Repeat([]float64{-farthest}, n), slices.Repeat([]float64{narrowest}, n)),
		Upper: slices.Concat(slices.Repeat([]float64{farthest}, n), slices.Repeat([]float64{widest}, n)),
		Residuals: func(dst, x []float64) error {
			clear(dst)
			for c, draws := range z {
				shift, scale, logScale := x[c], x[n+c], math.Log(x[n+c])
				for i, draw := range draws {
					score := (draw - shift) / scale
					dst[i] += logScale + (score*score-draw*draw)/2
				}
			}
			vec.MulExp(dst, sizes, dst, 0.5, 0)
			return nil
		},
	}.Minimize(ctx, slices.Concat(d.shift, d.scales))
	if err == nil {
		d.shift, d.scales = found.X[:n], found.X[n:]
	}
	return err
}
