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
	size := len(spells[0].z)
	f := &groupFit{
		counts: make([]float64, ratings),
		levels: make([]float64, ratings),
		centre: make([]float64, size),
		sum:    make([]float64, size),
		beta:   make([]float64, size),
	}
	years := 0
	for _, s := range spells {
		floats.AddScaled(f.centre, 1/float64(len(spells)), s.z)
		years = max(years, s.year+1)
	}
	f.yearly = make([]float64, years)
	f.frailties = slices.Repeat([]float64{1}, years)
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

// each visits the spells with their centred covariates z, and their exposure: length·exp(β·z).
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
	// The unknowns are β, then the log-levels, and then any log-frailties.
	firstLevel := len(f.beta)
	firstYear := firstLevel + len(f.counts)
	n := firstYear
	if withFrailty {
		n += len(f.frailties)
	}
	gradient := make([]float64, n)
	upper := make([]float64, n*n) // the upper triangle, by rows

	// A spell that expects w events adds −w·z to the gradient, and w·v·vᵀ to the matrix, where v is z and a 1 for
	// each of its level and its year. The levels are at their best, so their gradient is zero.
	copy(gradient, f.sum)
	f.each(func(s *spell, z []float64, exposure float64) {
		w := exposure * f.frailties[s.year] * f.levels[s.rating]
		level := firstLevel + s.rating
		year := firstYear + s.year
		for i, x := range z {
			gradient[i] -= w * x
			floats.AddScaled(upper[i*n:][:firstLevel], w*x, z)
			upper[i*n+level] += w * x
			if withFrailty {
				upper[i*n+year] += w * x
			}
		}
		if withFrailty {
			upper[level*n+year] += w
			upper[year*n+year] += w
		}
	})
	// A level expects its own count. One with none is in no spell, and a 1 keeps the matrix invertible.
	for h, count := range f.counts {
		upper[(firstLevel+h)*(n+1)] = max(count, 1)
	}
	// The prior is a random walk, whose steps have precision α.
	for i := firstYear; i < n; i++ {
		upper[i*(n+1)] += f.alpha
		if i > firstYear {
			upper[(i-1)*(n+1)] += f.alpha
			upper[(i-1)*n+i] = -f.alpha
		}
	}
	return mat.NewVecDense(n, gradient), mat.NewSymDense(n, upper)
}

var errUnidentified = check.Invalid("the fit", "not determined",
	"one with a maximum; a covariate may be constant, repeat others, or mark firms that never make these transitions")

func factorize(information *mat.SymDense) (*mat.Cholesky, error) {
	var c mat.Cholesky
	const worstCondition = 1e14 // which leaves two digits
	isPositive := c.Factorize(information)
	if !isPositive || c.Cond() > worstCondition {
		return nil, errUnidentified
	}
	return &c, nil
}

// newton takes one damped step in β, and returns the largest move.
func (f *groupFit) newton() (float64, error) {
	before := f.profile()
	start := slices.Clone(f.beta)
	gradient, information := f.derivatives(false)
	c, err := factorize(information)
	if err != nil {
		return 0, err
	}
	var step mat.VecDense
	err = c.SolveVecTo(&step, gradient)
	move := step.RawVector().Data[:len(start)]

	// Halve the step until the likelihood does not fall, but for rounding.
	const leastScale, rounding = 1e-9, 1e-12
	for scale := 1.0; err == nil && scale > leastScale; scale /= 2 {
		floats.AddScaledTo(f.beta, start, scale, move)
		after := f.profile()
		if after >= before-rounding*math.Abs(before) {
			return floats.Norm(move, math.Inf(1)), nil
		}
	}
	return 0, errUnidentified
}

// run fits β without a frailty, then with one if alpha, its first guess, is not zero. Last it finds the covariance.
func (f *groupFit) run(ctx context.Context, alpha float64, stream *mc.Stream) (err error) {
	if len(f.spells) == 0 {
		return check.Invalid("the number of its transitions in the histories", 0, "at least 1")
	}
	const tolerance, mostSteps = 1e-9, 100
	move := 1.0
	for steps := 0; move > tolerance*(1+floats.Norm(f.beta, 1)); steps++ {
		move, err = f.newton()
		if steps == mostSteps {
			err = errUnidentified
		}
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
	}
	f.alpha = alpha
	if alpha > 0 {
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
	const mostAlpha = 1e6 // as good as no frailty
	years := float64(len(f.yearly))
	if years < 3 {
		return check.Invalid("the years of history", years, "at least 3, to fit a frailty")
	}
	sampler := posterior{logs: make([]float64, len(f.yearly)), events: f.yearly, stream: stream}
	expected := make([]float64, len(f.yearly))
	for i := range iterations {
		// Expectation: sample the frailties, given the events that each year expects without them.
		clear(expected)
		f.each(func(s *spell, _ []float64, exposure float64) { expected[s.year] += exposure * f.levels[s.rating] })
		sweeps := 50 + i*i*i/3000 // from 50 to about 1,150
		spread, variance := sampler.expect(f.frailties, f.alpha, expected, sweeps)
		// Louis's formula: the information in the frailties, less what not seeing them loses.
		f.alphaError = 1 / math.Sqrt(max(years*(mathext.Zeta(2, f.alpha)-1/f.alpha)-variance, 0))

		// The first year's level belongs to the baseline. Moving it there at once
		// (parameter expansion) spares EM hundreds of steps.
		level := f.frailties[0]
		floats.Scale(1/level, f.frailties)
		floats.AddConst(-math.Log(level), sampler.logs)
		spread -= level - 1 - math.Log(level)

		// Maximization: α solves log α − ψ(α) = spread/years, and β takes one step.
		excess := func(a float64) float64 { return spread/years - math.Log(a) + mathext.Digamma(a) }
		alpha, alphaErr := solve.Root(excess, f.alpha, f.alpha/8, leastAlpha, mostAlpha)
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
	// The logarithm is the centred log-level less β·centre, and direction is its gradient in the unknowns.
	direction := mat.NewVecDense(f.covariance.SymmetricDim(), nil)
	floats.ScaleTo(direction.RawVector().Data[:len(f.beta)], -1, f.centre)
	direction.SetVec(len(f.beta)+rating, 1)
	return f.levels[rating] * math.Exp(-floats.Dot(f.beta, f.centre)), mat.Inner(direction, &f.covariance, direction)
}
