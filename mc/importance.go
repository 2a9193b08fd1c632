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
	settings() driftSettings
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

// GivenDrift holds one of your own for each factor: by how many deviations it moves that Brownian motion, by the
// last date.
type GivenDrift []float64

// driftSettings are those that every Importance has.
type driftSettings struct {
	output int // the one to favour
	pieces int // of time; zero means defaultPieces
	paths  int // of the fit
}

const (
	defaultPieces, maxPieces = 4, 64
	maxDriftPaths            = 1 << 22
	// largestShift is the number of deviations past which every weight is zero.
	largestShift = 37
	// driftTolerance ends a least-squares fit. A rough drift costs a little variance, and adds no bias.
	driftTolerance = 1e-4
)

// A given drift draws no paths, so it asks for the fewest that are valid.
func (GivenDrift) settings() driftSettings { return driftSettings{pieces: 1, paths: 2} }

func (g GivenDrift) fit(_ context.Context, _ job, d *drift, _ Config) error {
	copy(d.shift, g)
	return cmp.Or(
		check.Length("mc: GivenDrift", len(g), len(d.shift)),
		check.Each("mc: GivenDrift", g, within(-largestShift, largestShift)),
	)
}

func (r RobbinsMonro) settings() driftSettings {
	return driftSettings{output: r.Output, pieces: r.Pieces, paths: cmp.Or(r.Paths, 16384)}
}

func (l LeastSquares) settings() driftSettings {
	if l.Variance {
		l.Pieces = cmp.Or(l.Pieces, 1)
	}
	return driftSettings{output: l.Output, pieces: l.Pieces, paths: cmp.Or(l.Paths, 8192)}
}

// fitDrift returns the drift that the configuration's Importance finds, once a survey has passed it.
func fitDrift(ctx context.Context, j job, config Config) (*drift, error) {
	settings := config.Importance.settings()
	err := cmp.Or(
		check.Within("mc: the Output to favour", settings.output, 0, j.outputs-1),
		check.Within("mc: Pieces", settings.pieces, 0, maxPieces),
		check.Within("mc: the Paths of the fit", settings.paths, 2, maxDriftPaths),
	)
	if err != nil {
		return nil, err
	}
	if j.stepper.WholeBatch {
		const allowed = "one with independent paths, to use Importance"
		return nil, check.Invalid("mc: the process", "one whose paths depend on each other", allowed)
	}
	d := newDrift(j.stepper, cmp.Or(settings.pieces, defaultPieces), settings.output)
	if err := checkStorage(settings.paths, len(d.shift)); err != nil {
		return nil, err
	}
	if err := config.Importance.fit(ctx, j, d, config.pilot(forDrift, settings.paths)); err != nil {
		return nil, err
	}
	if d.power != noLearning && config.Sampling == Sobol {
		const allowed = "another with an Adaptive drift, which would depend on the points that it shifts"
		return nil, check.Invalid("mc: Sampling", "Sobol", allowed)
	}
	return d, j.cover(ctx, d, config)
}

func (r RobbinsMonro) fit(ctx context.Context, j job, d *drift, pilot Config) error {
	if err := j.seek(ctx, d, pilot); err != nil {
		return err
	}
	d.power = variancePower
	if r.Entropy {
		d.power = entropyPower
	}
	if r.Antithetic {
		pilot.Sampling = Antithetic
	}
	// Storing each step makes the next batch of the pilot carry on from it.
	err := j.sample(ctx, d, pilot, func(w *walker, _ [][]float64) { d.search = w.shift.search.clone() })
	if !r.Adaptive {
		d.power = noLearning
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

// fitShift minimises Σ size²·ratio over the drift a, whose likelihood ratio is exp(|a|²/2 − a·z).
func fitShift(ctx context.Context, d *drift, sizes []float64, z [][]float64) error {
	// residual = size·exp(|a|²/4 − a·z/2)
	residuals := func(dst, a []float64) error {
		clear(dst)
		for c := range z {
			vec.AddScaled(dst, dst, z[c], a[c])
		}
		vec.MulExp(dst, sizes, dst, -0.5, floats.Dot(a, a)/4)
		return nil
	}
	// ∂residual/∂a = residual·(a − z)/2
	at := slices.Clone(sizes)
	jacobian := func(columns [][]float64, a []float64) {
		_ = residuals(at, a) // it cannot fail
		for c, column := range columns {
			vec.Affine(column, z[c], -0.5, a[c]/2)
			vec.Mul(column, column, at)
		}
	}
	problem := solve.LeastSquares{Size: len(sizes), Residuals: residuals, Jacobian: jacobian, Tolerance: driftTolerance}
	found, err := problem.Minimize(ctx, d.shift)
	if err == nil {
		d.shift = found.X
	}
	return err
}

// fitShiftAndScales fits deviations s as well. The ratio is then Π s·exp(((z − a)/s)²/2 − z²/2).
func fitShiftAndScales(ctx context.Context, d *drift, sizes []float64, z [][]float64) error {
	const narrowest, widest = 0.75, 4 // as LeastSquares.Variance explains
	n := len(z)
	if d.scales == nil {
		d.scales = slices.Repeat([]float64{1}, n)
	}
	// The unknowns are the shifts, then the scales.
	problem := solve.LeastSquares{
		Size: len(sizes), Tolerance: driftTolerance,
		Lower: slices.Concat(slices.Repeat([]float64{-largestShift}, n), slices.Repeat([]float64{narrowest}, n)),
		Upper: slices.Concat(slices.Repeat([]float64{largestShift}, n), slices.Repeat([]float64{widest}, n)),
		Residuals: func(dst, x []float64) error {
			clear(dst)
			for c, draws := range z {
				shift, scale := x[c], x[n+c]
				logScale := math.Log(scale)
				for i, draw := range draws {
					score := (draw - shift) / scale
					dst[i] += logScale + (score*score-draw*draw)/2
				}
			}
			vec.MulExp(dst, sizes, dst, 0.5, 0)
			return nil
		},
	}
	found, err := problem.Minimize(ctx, slices.Concat(d.shift, d.scales))
	if err == nil {
		d.shift, d.scales = found.X[:n], found.X[n:]
	}
	return err
}
