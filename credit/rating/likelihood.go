package rating

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/mc"
)

// groupFit maximises one group's likelihood. Its unknowns are β, the logarithm of
// the group's total intensity out of each rating, and any yearly log-frailties.
type groupFit struct {
	spells         []spell   // in the ratings that the group's transitions leave
	counts, yearly []float64 // of those transitions, by rating and by year
	centre, sum    []float64 // the mean of the covariates, and their sum at the transitions less that

	beta, levels, frailties []float64
	alpha, alphaError       float64
	covariance              mat.SymDense
}

func newGroupFit(spells []spell, ratings int, counted func(spell) bool) *groupFit {
	size, years := len(spells[0].z), 0
	f := &groupFit{counts: make([]float64, ratings), levels: make([]float64, ratings), centre: make([]float64, size), sum: make([]float64, size), beta: make([]float64, size)}
	for _, s := range spells {
		floats.AddScaled(f.centre, 1/float64(len(spells)), s.z)
		years = max(years, s.year+1)
	}
	f.yearly, f.frailties = make([]float64, years), slices.Repeat([]float64{1}, years)
	for _, s := range spells {
		if counted(s) {
			f.counts[s.rating]++
			f.yearly[s.year]++
			floats.Add(f.sum, s.z)
			floats.Sub(f.sum, f.centre)
		}
	}
	f.spells = slices.DeleteFunc(slices.Clone(spells), func(s spell) bool { return f.counts[s.rating] == 0 })
	return f
}

// each visits the spells with their centred covariates and their exposure.
func (f *groupFit) each(visit func(s *spell, z []float64, exposure float64)) {
	z := make([]float64, len(f.beta))
	for i := range f.spells {
		s := &f.spells[i]
		floats.SubTo(z, s.z, f.centre)
		visit(s, z, s.length*math.Exp(floats.Dot(f.beta, z)))
	}
}

// profile sets the best levels for β, and returns the log-likelihood.
func (f *groupFit) profile() float64 {
	clear(f.levels)
	f.each(func(s *spell, _ []float64, exposure float64) { f.levels[s.rating] += exposure * f.frailties[s.year] })
	likelihood := floats.Dot(f.beta, f.sum)
	for h, count := range f.counts {
		if count > 0 {
			f.levels[h] = count / f.levels[h]
			likelihood += count * math.Log(f.levels[h])
		}
	}
	return likelihood
}

// derivatives returns the gradient and minus the Hessian. With frailty, the
// log-frailties are unknowns too, under their prior: Laplace's approximation.
func (f *groupFit) derivatives(withFrailty bool) (*mat.VecDense, *mat.SymDense) {
	p, first := len(f.beta), len(f.beta)+len(f.counts)
	n := first
	if withFrailty {
		n += len(f.frailties)
	}
	gradient, upper := make([]float64, n), make([]float64, n*n)
	copy(gradient, f.sum)
	f.each(func(s *spell, z []float64, exposure float64) {
		w, level, year := exposure*f.frailties[s.year]*f.levels[s.rating], p+s.rating, first+s.year
		for i, x := range z {
			gradient[i] -= w * x
			floats.AddScaled(upper[i*n:][:p], w*x, z)
			if upper[i*n+level] += w * x; withFrailty {
				upper[i*n+year] += w * x
			}
		}
		if withFrailty {
			upper[level*n+year], upper[year*n+year] = upper[level*n+year]+w, upper[year*n+year]+w
		}
	})
	for h, count := range f.counts {
		upper[(p+h)*(n+1)] = max(count, 1)
	}
	for i := first; i < n; i++ {
		if upper[i*(n+1)] += f.alpha; i > first {
			upper[(i-1)*(n+1)], upper[(i-1)*n+i] = upper[(i-1)*(n+1)]+f.alpha, -f.alpha
		}
	}
	return mat.NewVecDense(n, gradient), mat.NewSymDense(n, upper)
}

var errUnidentified = check.Invalid("the fit", "not determined", "one with a maximum; a covariate may be constant, repeat others, or mark firms that never make these transitions")

func factorize(information *mat.SymDense) (*mat.Cholesky, error) {
	var c mat.Cholesky
	if !c.Factorize(information) || c.Cond() > 1e14 {
		return nil, errUnidentified
	}
	return &c, nil
}

// newton takes one damped step in β, and returns the largest move.
func (f *groupFit) newton() (float64, error) {
	before, start := f.profile(), slices.Clone(f.beta)
	gradient, information := f.derivatives(false)
	c, err := factorize(information)
	if err != nil {
		return 0, err
	}
	var step mat.VecDense
	err = c.SolveVecTo(&step, gradient)
	move := step.RawVector().Data[:len(start)]
	for scale := 1.0; err == nil && scale > 1e-9; scale /= 2 {
		if floats.AddScaledTo(f.beta, start, scale, move); f.profile() >= before-1e-12*math.Abs(before) {
			return floats.Norm(move, math.Inf(1)), nil
		}
	}
	return 0, errUnidentified
}

func (f *groupFit) run(ctx context.Context, alpha float64, stream *mc.Stream) (err error) {
	if len(f.spells) == 0 {
		return check.Invalid("the number of its transitions in the histories", 0, "at least 1")
	}
	for move, steps := 1.0, 0; move > 1e-9*(1+floats.Norm(f.beta, 1)); steps++ {
		if move, err = f.newton(); steps == 100 {
			err = errUnidentified
		}
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
	}
	if f.alpha = alpha; alpha > 0 {
		if err := f.expectAndMaximize(ctx, stream); err != nil {
			return err
		}
	}
	_, information := f.derivatives(alpha > 0)
	c, err := factorize(information)
	if err != nil {
		return err
	}
	return c.InverseTo(&f.covariance)
}

// expectAndMaximize is Monte Carlo EM, with longer chains as it settles.
func (f *groupFit) expectAndMaximize(ctx context.Context, stream *mc.Stream) error {
	const iterations = 150
	years := float64(len(f.yearly))
	if years < 3 {
		return check.Invalid("the years of history", years, "at least 3, to fit a frailty")
	}
	chain, expected := posterior{make([]float64, len(f.yearly)), f.yearly, stream}, make([]float64, len(f.yearly))
	for i := range iterations {
		clear(expected)
		f.each(func(s *spell, _ []float64, exposure float64) { expected[s.year] += exposure * f.levels[s.rating] })
		spread, variance := chain.expect(f.frailties, f.alpha, expected, 50+i*i*i/3000)
		// Louis's formula: the information in the frailties, less what not seeing them loses.
		f.alphaError = 1 / math.Sqrt(max(years*(mathext.Zeta(2, f.alpha)-1/f.alpha)-variance, 0))

		// The first year's level belongs to the baseline. Moving it there at once
		// (parameter expansion) spares EM hundreds of steps.
		level := f.frailties[0]
		floats.Scale(1/level, f.frailties)
		floats.AddConst(-math.Log(level), chain.logs)
		spread -= level - 1 - math.Log(level)
		alpha, alphaErr := solve.Root(func(a float64) float64 { return spread/years - math.Log(a) + mathext.Digamma(a) }, f.alpha, f.alpha/8, 0.01, 1e6)
		_, err := f.newton()
		if err := cmp.Or(ctx.Err(), alphaErr, err); err != nil {
			return fmt.Errorf("fitting the frailty: %w", err)
		}
		f.alpha = alpha
	}
	return nil
}

func (f *groupFit) betaErrors() []float64 {
	errors := make([]float64, len(f.beta))
	for i := range errors {
		errors[i] = math.Sqrt(f.covariance.At(i, i))
	}
	return errors
}

// level returns the group's intensity out of a rating at covariates of zero, and
// the variance of its logarithm.
func (f *groupFit) level(rating int) (level, variance float64) {
	direction := mat.NewVecDense(f.covariance.SymmetricDim(), nil)
	floats.ScaleTo(direction.RawVector().Data[:len(f.beta)], -1, f.centre)
	direction.SetVec(len(f.beta)+rating, 1)
	return f.levels[rating] * math.Exp(-floats.Dot(f.beta, f.centre)), mat.Inner(direction, &f.covariance, direction)
}
