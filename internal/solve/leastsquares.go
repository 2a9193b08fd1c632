package solve

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// Normal solves the normal equations gram·x = rhs by Cholesky factorisation with
// pivoting, and returns the numerical rank. Unknowns that the others make
// redundant are zero. It reads the upper triangle of the row-major gram, and
// overwrites it.
func Normal(gram, rhs []float64) (x []float64, rank int) {
	n := len(rhs)
	scale := make([]float64, n)
	for i := range scale {
		if d := gram[i*n+i]; d > 0 {
			scale[i] = 1 / math.Sqrt(d)
		}
	}
	for i := range n {
		for j := i; j < n; j++ {
			gram[i*n+j] = gram[i*n+j] * scale[i] * scale[j]
		}
	}
	const redundant = 1e-13 // squared sine of a column's angle to the span of the others
	pivot := make([]int, n)
	factor, rank, _ := lapack64.Pstrf(blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: gram}, pivot, redundant, make([]float64, 2*n))
	x = make([]float64, n)
	if rank == 0 {
		return x, 0
	}
	factor.N = rank
	y := make([]float64, rank)
	for i := range y {
		y[i] = rhs[pivot[i]] * scale[pivot[i]]
	}
	blas64.Trsv(blas.Trans, factor, blas64.Vector{N: rank, Inc: 1, Data: y})
	blas64.Trsv(blas.NoTrans, factor, blas64.Vector{N: rank, Inc: 1, Data: y})
	for i := range y {
		x[pivot[i]] = y[i] * scale[pivot[i]]
	}
	return x, rank
}

// Accumulate adds the products of the columns with each other and with y to the
// normal equations.
func Accumulate(gram, rhs []float64, columns [][]float64, y []float64) {
	n := len(columns)
	for i, column := range columns {
		rhs[i] += vec.Dot(column, y)
		for j := i; j < n; j++ {
			gram[i*n+j] += vec.Dot(column, columns[j])
		}
	}
}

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

// Minimize runs the Levenberg-Marquardt method from start, with Moré's scaling
// and Nielsen's rule for the damping. Unknowns pressed against a bound are held.
func (p LeastSquares) Minimize(ctx context.Context, start []float64) (Minimum, error) {
	n := len(start)
	best, err := p.at(slices.Clone(start))
	if err != nil {
		return best, err
	}
	iterations, tolerance := p.Iterations, p.Tolerance
	if iterations == 0 {
		iterations = 200
	}
	if tolerance == 0 {
		tolerance = 1e-10
	}
	columns := make([][]float64, n)
	for j := range columns {
		columns[j] = make([]float64, p.Size)
	}
	scale, damping := make([]float64, n), 1e-3
	for range iterations {
		if err := p.jacobian(columns, best); err != nil {
			return best, err
		}
		gram, gradient := make([]float64, n*n), make([]float64, n)
		Accumulate(gram, gradient, columns, best.Residuals)
		for j := range n {
			scale[j] = max(scale[j]/4, gram[j*n+j])
		}
		for growth := 2.0; ; growth *= 2 {
			if err := ctx.Err(); err != nil {
				return best, err
			}
			x, predicted := p.step(best.X, gram, gradient, scale, damping)
			if !(predicted > 1e-15*best.Cost) || damping > 1e16 {
				best.Converged = true
				return best, nil
			}
			trial, err := p.at(x)
			if gain := best.Cost - trial.Cost; err == nil && gain > 0 {
				trial.Converged = max(gain, predicted) < tolerance*best.Cost
				damping *= max(1.0/5, 1-math.Pow(2*min(gain/predicted, 1)-1, 3))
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
	if m.Cost = vec.Dot(m.Residuals, m.Residuals); !check.IsFinite(m.Cost) {
		return m, fmt.Errorf("%w: the residuals are not finite at %v", check.ErrNumerical, x)
	}
	return m, nil
}

func (p LeastSquares) jacobian(columns [][]float64, at Minimum) error {
	if p.Jacobian != nil {
		p.Jacobian(columns, at.X)
		return nil
	}
	for j, column := range columns {
		x := slices.Clone(at.X)
		h := 1e-6 * max(1, math.Abs(x[j]))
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
		if p.Lower != nil && (x[j] <= p.Lower[j] && gradient[j] > 0 || x[j] >= p.Upper[j] && gradient[j] < 0) {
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
