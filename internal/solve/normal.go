package solve

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/riskmc/riskmc/internal/vec"
)

// Normal solves the normal equations gram·x = rhs by Cholesky factorisation with
// pivoting, and returns the numerical rank. Unknowns that the others make
// redundant are zero. It reads the upper triangle of the row-major gram, and
// overwrites it.
func Normal(gram, rhs []float64) (x []float64, rank int) {
	n := len(rhs)
	// Scale the matrix to a unit diagonal, so that the rank does not depend on units.
	scale := make([]float64, n)
	for i := range scale {
		d := gram[i*n+i]
		if d > 0 {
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
	scaled := blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: gram}
	factor, rank, _ := lapack64.Pstrf(scaled, pivot, redundant, make([]float64, 2*n))
	x = make([]float64, n)
	if rank == 0 {
		return x, 0
	}

	// Solve UᵀU·y = rhs in the leading pivots, and scale back.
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
