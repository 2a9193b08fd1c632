package mc

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
)

// NearestCorrelation returns the correlation matrix that is nearest to a symmetric one, by the sum of the squared changes. It
// mends one that is slightly indefinite, as estimates from unlike samples often are. It also returns the largest change of an
// entry: look at that, since a large one means that the input is wrong.
//
// N. J. Higham, Computing the nearest correlation matrix, IMA Journal of Numerical Analysis 22 (2002).
func NearestCorrelation(c mat.Symmetric) (nearest *mat.SymDense, change float64, err error) {
	if dense, ok := c.(*mat.SymDense); c == nil || ok && dense == nil {
		return nil, 0, check.Missing("mc: the matrix")
	}
	n := c.SymmetricDim()
	err = check.Within("mc: the size of the matrix", n, 1, maxWidth)
	for i := 0; i < n*n && err == nil; i++ {
		const largest = 2 // more is in per cent, or a covariance
		if x := c.At(i/n, i%n); !(math.Abs(x) <= largest) {
			err = check.Within(fmt.Sprintf("mc: the matrix at [%d, %d]", i/n, i%n), x, -largest, largest)
		}
	}
	if err != nil {
		return nil, 0, err
	}

	// Dykstra's alternating projections come to changing the diagonal until that of the positive part is 1.
	const rounds, tolerance = 1000, 1e-10
	shifted := mat.NewSymDense(n, nil)
	shifted.CopySym(c)
	for round, gap := 0, 1.0; gap > tolerance && round < rounds; round++ {
		nearest, err = positivePart(shifted)
		if err != nil {
			return nil, 0, err
		}
		gap = 0
		for i := range n {
			shifted.SetSym(i, i, shifted.At(i, i)+1-nearest.At(i, i))
			gap = max(gap, math.Abs(1-nearest.At(i, i)))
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
