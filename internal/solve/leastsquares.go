package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// LeastSquares is a nonlinear least-squares problem.
type LeastSquares struct {
	Size int // number of residuals
	// Residuals evaluates them. An error at a trial point rejects that point.
	Residuals func(dst, x []float64) error
	// Jacobian fills one column for each unknown. Nil means forward differences,
	// which suit unknowns of order 1.
	Jacobian func(columns [][]float64, x []float64)
	// Lower and Upper bound the unknowns; both or neither may be nil.
	Lower, Upper []float64
	// Iterations limits the steps; zero means 200.
	Iterations int
	// Tolerance is the relative gain under which a step ends the search; zero means 1e-10.
	Tolerance float64
}

// Minimum is where a search ended.
type Minimum struct {
	X, Residuals []float64
	Cost         float64 // sum of squared residuals
	Converged    bool
}

const (
	defaultIterations = 200
	defaultTolerance  = 1e-10

	// The damping is a multiple of each unknown's scale. Past the most, a step is lost in rounding.
	firstDamping, mostDamping = 1e-3, 1e16
	// fastestEasing limits the factor by which a good step lowers the damping.
	fastestEasing = 1.0 / 5
	// scaleDecay limits the factor by which an unknown's scale falls in one step.
	scaleDecay = 4
	// costRounding is the share of the cost under which a gain cannot be seen.
	costRounding = 1e-15
)

// Minimize runs the Levenberg-Marquardt method from start, with Moré's scaling
// and Nielsen's rule for the damping. Unknowns pressed against a bound are held.
func (p LeastSquares) Minimize(ctx context.Context, start []float64) (Minimum, error) {
	n := len(start)
	best, err := p.at(slices.Clone(start))
	if err != nil {
		return best, err
	}
	iterations := cmp.Or(p.Iterations, defaultIterations)
	tolerance := cmp.Or(p.Tolerance, defaultTolerance)
	columns := make([][]float64, n)
	for j := range columns {
		columns[j] = make([]float64, p.Size)
	}
	scale := make([]float64, n)
	damping := firstDamping
	for range iterations {
		// gram = JᵀJ and gradient = Jᵀr, for the Jacobian J and the residuals r.
		if err := p.jacobian(columns, best); err != nil {
			return best, err
		}
		gram, gradient := make([]float64, n*n), make([]float64, n)
		Accumulate(gram, gradient, columns, best.Residuals)
		for j := range n {
			scale[j] = max(scale[j]/scaleDecay, gram[j*n+j])
		}

		// Raise the damping, ever faster, until a step lowers the cost.
		for growth := 2.0; ; growth *= 2 {
			if err := ctx.Err(); err != nil {
				return best, err
			}
			x, predicted := p.step(best.X, gram, gradient, scale, damping)
			if !(predicted > costRounding*best.Cost) || damping > mostDamping {
				best.Converged = true
				return best, nil
			}
			trial, err := p.at(x)
			gain := best.Cost - trial.Cost
			if err == nil && gain > 0 {
				trial.Converged = max(gain, predicted) < tolerance*best.Cost
				// The damping falls if the gain is over half of that predicted, and otherwise rises.
				damping *= max(fastestEasing, 1-math.Pow(2*min(gain/predicted, 1)-1, 3))
				best = trial
				break
			}
			damping *= growth
		}
		if best.Converged {
			break
		}
	}
	return best, nil
}

// at moves x inside the bounds and evaluates it.
func (p LeastSquares) at(x []float64) (Minimum, error) {
	for j := range p.Lower {
		x[j] = min(max(x[j], p.Lower[j]), p.Upper[j])
	}
	m := Minimum{X: x, Residuals: make([]float64, p.Size)}
	if err := p.Residuals(m.Residuals, x); err != nil {
		return m, err
	}
	m.Cost = vec.Dot(m.Residuals, m.Residuals)
	if !check.IsFinite(m.Cost) {
		return m, fmt.Errorf("%w: the residuals are not finite at %v", check.ErrNumerical, x)
	}
	return m, nil
}

func (p LeastSquares) jacobian(columns [][]float64, at Minimum) error {
	if p.Jacobian != nil {
		p.Jacobian(columns, at.X)
		return nil
	}
	// column = (r(x + h) − r(x))/h, with h away from an upper bound.
	const relativeStep = 1e-6
	for j, column := range columns {
		x := slices.Clone(at.X)
		h := relativeStep * max(1, math.Abs(x[j]))
		if p.Upper != nil && x[j]+h > p.Upper[j] {
			h = -h
		}
		x[j] += h
		if err := p.Residuals(column, x); err != nil {
			return err
		}
		vec.AddScaled(column, column, at.Residuals, -1)
		vec.Affine(column, column, 1/h, 0)
	}
	return nil
}

// step returns the damped Gauss-Newton point and the gain that it predicts.
func (p LeastSquares) step(x, gram, gradient, scale []float64, damping float64) (next []float64, predicted float64) {
	n := len(x)
	damped := slices.Clone(gram)
	for j := range n {
		damped[j*n+j] += damping * scale[j]
		if p.isPressed(j, x[j], gradient[j]) {
			damped[j*n+j] = 0 // Normal leaves such an unknown at zero
		}
	}
	next, _ = Normal(damped, gradient)
	for j, d := range next {
		predicted += d * (gradient[j] + damping*scale[j]*d)
		next[j] = x[j] - d
	}
	return next, predicted
}

// isPressed reports whether unknown j is on a bound, with the cost falling beyond it.
func (p LeastSquares) isPressed(j int, x, gradient float64) bool {
	if p.Lower == nil {
		return false
	}
	return x <= p.Lower[j] && gradient > 0 || x >= p.Upper[j] && gradient < 0
}
