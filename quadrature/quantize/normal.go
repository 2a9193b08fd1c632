package quantize

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/quadrature"
)

// MaxPoints limits a quantizer of the normal law.
const MaxPoints = 5000

// Quantizer is a set of points, with the probability of being nearest to each.
type Quantizer struct {
	quadrature.Rule
	// Distortion is the mean squared distance to the nearest point.
	Distortion float64
}

// Normal returns the optimal quantizer of the standard normal law with n points.
// Newton's method makes each point the mean of its cell.
func Normal(n int) (Quantizer, error) {
	if err := check.Within("quantize: the number of points", n, 1, MaxPoints); err != nil {
		return Quantizer{}, err
	}
	// For many points, their density is that of a normal law of variance 3.
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Sqrt(3) * special.NormalQuantile((float64(i)+1)/(float64(n)+1))
	}
	const mostIterations = 100
	tolerance := 1e-14 * float64(n) * float64(n) // rounding, times the conditioning of the system
	for range mostIterations {
		c := newCells(x)
		step := c.residuals // which the solver overwrites
		solved := gonum.Implementation{}.Dptsv(n, 1, c.diagonal, c.offDiagonal, step, 1)
		if !solved {
			break
		}
		var largest float64
		for i := range x {
			largest = max(largest, math.Abs(step[i]))
		}
		if largest < tolerance {
			return Quantizer{quadrature.Rule{Nodes: x, Weights: c.weights}, c.distortion}, nil
		}
		// The step is made symmetric, as the solution is.
		for i := range x {
			x[i] += (step[i] - step[n-1-i]) / 2
		}
	}
	const format = "quantize: %w: Newton's method did not converge for %d points"
	return Quantizer{}, fmt.Errorf(format, check.ErrNumerical, n)
}

// cells describes the intervals that are nearest to each of some points, under the normal law.
type cells struct {
	weights    []float64
	distortion float64
	// A residual is the integral of z − point over the cell, which is minus the slope of half the distortion.
	residuals []float64
	// These are the tridiagonal Hessian of half the distortion.
	diagonal, offDiagonal []float64
}

func newCells(x []float64) cells {
	n := len(x)
	c := cells{
		weights:     make([]float64, n),
		distortion:  1,
		residuals:   make([]float64, n),
		diagonal:    make([]float64, n),
		offDiagonal: make([]float64, n),
	}
	lower := math.Inf(-1)
	for i := range x {
		upper := math.Inf(1)
		if i+1 < n {
			upper = (x[i] + x[i+1]) / 2
			c.offDiagonal[i] = -(x[i+1] - x[i]) / 4 * special.NormalPDF(upper)
		}
		weight := normalMass(lower, upper)
		moment := special.NormalPDF(lower) - special.NormalPDF(upper) // ∫z·φ(z) dz
		c.weights[i] = weight
		c.residuals[i] = moment - x[i]*weight
		c.diagonal[i] = weight + c.offDiagonal[i]
		if i > 0 {
			c.diagonal[i] += c.offDiagonal[i-1]
		}
		// distortion = 1 + Σ (point²·weight − 2·point·moment)
		c.distortion += x[i] * (x[i]*weight - 2*moment)
		lower = upper
	}
	return c
}

// normalMass returns the probability of an interval. It works from the nearer tail, so that nothing cancels.
func normalMass(lower, upper float64) float64 {
	if lower > 0 {
		return special.NormalCDF(-lower) - special.NormalCDF(-upper)
	}
	return special.NormalCDF(upper) - special.NormalCDF(lower)
}
