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
	x, weights := make([]float64, n), make([]float64, n)
	for i := range x {
		x[i] = math.Sqrt(3) * special.NormalQuantile((float64(i)+1)/(float64(n)+1))
	}
	for range 100 {
		step, diagonal, off := make([]float64, n), make([]float64, n), make([]float64, n)
		lower, distortion := math.Inf(-1), 1.0
		for i := range x {
			upper := math.Inf(1)
			if i+1 < n {
				upper = (x[i] + x[i+1]) / 2
				off[i] = -(x[i+1] - x[i]) / 4 * special.NormalPDF(upper)
			}
			if weights[i] = special.NormalCDF(upper) - special.NormalCDF(lower); lower > 0 {
				weights[i] = special.NormalCDF(-lower) - special.NormalCDF(-upper)
			}
			moment := special.NormalPDF(lower) - special.NormalPDF(upper)
			if step[i], diagonal[i] = moment-x[i]*weights[i], weights[i]+off[i]; i > 0 {
				diagonal[i] += off[i-1]
			}
			lower, distortion = upper, distortion+x[i]*(x[i]*weights[i]-2*moment)
		}
		if !(gonum.Implementation{}).Dptsv(n, 1, diagonal, off, step, 1) {
			break
		}
		var largest float64
		for i := range x {
			largest = max(largest, math.Abs(step[i]))
		}
		if largest < 1e-14*float64(n)*float64(n) {
			return Quantizer{quadrature.Rule{Nodes: x, Weights: weights}, distortion}, nil
		}
		for i := range x {
			x[i] += (step[i] - step[n-1-i]) / 2
		}
	}
	return Quantizer{}, fmt.Errorf("quantize: %w: Newton's method did not converge for %d points", check.ErrNumerical, n)
}
