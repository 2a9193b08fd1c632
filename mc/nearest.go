package mc

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
)

// NearestCorrelation returns the correlation matrix that is nearest to a symmetric one, by the sum of the
// squared changes. It mends one that is slightly indefinite, as estimates from unlike samples often are. It also
// returns the largest change of an entry: look at that, since a large one means that the input is wrong.
//
// N. J. Higham, Computing the nearest correlation matrix, IMA Journal of Numerical Analysis 22 (2002).
func NearestCorrelation(c mat.Symmetric) (nearest *mat.SymDense, change float64, err error) {
	if err := checkNearlyCorrelation(c); err != nil {
		return nil, 0, err
	}
	n := c.SymmetricDim()

	// Dykstra's alternating projections come to changing the diagonal until that of the positive part is 1.
	const rounds, tolerance = 1000, 1e-10
	shifted := mat.NewSymDense(n, nil)
	shifted.CopySym(c)
	residual := 1.0
	for round := 0; residual > tolerance && round < rounds; round++ {
		nearest, err = positivePart(shifted)
		if err != nil {
			return nil, 0, err
		}
		residual = 0
		for i := range n {
			shifted.SetSym(i, i, shifted.At(i, i)+1-nearest.At(i, i))
			residual = max(residual, math.Abs(1-nearest.At(i, i)))
		}
	}
	// Scaling removes what is left, and keeps the matrix valid.
	scales := make([]float64, n)
	for i := range scales {
		scales[i] = math.Sqrt(nearest.At(i, i))
	}
	for i := range n {
		for j := range i + 1 {
			entry := min(max(nearest.At(i, j)/scales[i]/scales[j], -1), 1)
			if i == j {
				entry = 1
			}
			nearest.SetSym(i, j, entry)
			change = max(change, math.Abs(entry-c.At(i, j)))
		}
	}
	return nearest, change, nil
}

// checkNearlyCorrelation refuses a matrix that cannot have been meant for correlations.
func checkNearlyCorrelation(c mat.Symmetric) error {
	const largest = 2 // more is in per cent, or a covariance
	if check.IsNil(c) {
		return check.Missing("mc: the matrix")
	}
	n := c.SymmetricDim()
	if err := check.Within("mc: the size of the matrix", n, 1, maxWidth); err != nil {
		return err
	}
	for row := range n {
		for column := range n {
			x := c.At(row, column)
			if !(math.Abs(x) <= largest) {
				return check.Within(fmt.Sprintf("mc: the matrix at [%d, %d]", row, column), x, -largest, largest)
			}
		}
	}
	return nil
}

// positivePart returns a matrix without its negative eigenvalues.
func positivePart(c *mat.SymDense) (*mat.SymDense, error) {
	var eigen mat.EigenSym
	if !eigen.Factorize(c, true) {
		return nil, fmt.Errorf("mc: %w: the eigenvalues of the matrix did not converge", check.ErrNumerical)
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	positive := mat.NewSymDense(c.SymmetricDim(), nil)
	positive.CopySym(c)
	for i, value := range eigen.Values(nil) {
		if value < 0 {
			positive.SymRankOne(positive, -value, vectors.ColView(i))
		}
	}
	return positive, nil
}
