package regress

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// equations are a sheet's normal equations. Unknown b·features + f multiplies B-spline b
// and feature f, so they are banded.
type equations struct {
	spline           *spline
	values, features int // the features of the value, and of the hedge as well
	gram             blas64.SymmetricBand
	rhs              []float64
}

func newEquations(spline *spline, all paths, cells []int64, whole chunk) *equations {
	scratch := arena.Get()
	defer scratch.Put()
	values, hedges := all.features(chunk{0, 0, scratch})
	e := &equations{spline: spline, values: len(values), features: len(values) + len(hedges)}
	size, width := spline.size()*e.features, order*e.features
	e.gram = blas64.SymmetricBand{Uplo: blas.Upper, N: size, K: width - 1, Stride: width, Data: make([]float64, size*width)}
	e.rhs = make([]float64, size)

	ordered, starts := all.byCell(cells, len(spline.basis), whole)
	block, columns := make([]float64, width*width), make([][]float64, width)
	for cell, basis := range spline.basis {
		first := spline.first(cell) * e.features
		clear(block)
		for from := starts[cell]; from < starts[cell+1]; from += chunkSize {
			scratch.Release(0)
			c := chunk{from, min(from+chunkSize, starts[cell+1]), scratch}
			features := slices.Concat(ordered.features(c))
			// Zeros pad the columns to whole vectors, which are much the faster.
			padded := (c.to - c.from + vec.Lanes*2 - 1) / (vec.Lanes * 2) * (vec.Lanes * 2)
			pad := func() []float64 {
				column := scratch.Take(padded)
				clear(column[c.to-c.from:])
				return column
			}
			height, residual := c.take(), pad()
			vec.Div(residual[:len(height)], c.of(ordered.residual), c.of(ordered.noise))
			for b := range basis {
				vec.Poly(height, c.of(ordered.offsets), basis[b][:])
				vec.Div(height, height, c.of(ordered.noise))
				for f, feature := range features {
					columns[b*e.features+f] = pad()
					vec.Mul(columns[b*e.features+f][:len(height)], height, feature)
				}
			}
			solve.Accumulate(block, e.rhs[first:], columns, residual)
		}
		for i := range width {
			for j := i; j < width; j++ {
				*e.at(first+i, first+j) += block[i*width+j]
			}
		}
	}
	return e
}

// at returns the element in row i and column j ≥ i.
func (e *equations) at(i, j int) *float64 { return &e.gram.Data[i*e.gram.Stride+j-i] }

// penalize adds weight·(Σ shares[k]·coefficient(first + k))² for one feature's curve.
func (e *equations) penalize(feature, first int, weight float64, shares ...float64) {
	for i, left := range shares {
		for j, right := range shares[i:] {
			*e.at((first+i)*e.features+feature, (first+i+j)*e.features+feature) += weight * left * right
		}
	}
}

// stiffen settles what few paths decide. It draws the first curve towards a line, and the
// others towards constants, so it leaves a linear value and its hedge alone.
func (e *equations) stiffen() {
	const (
		bendWeight  = 0.05 // in paths
		slopeWeight = 2
		ridge       = 1e-10 // of the diagonal, for features that restate each other
	)
	s, diagonal := e.spline, make([]float64, e.gram.N)
	for i := range diagonal {
		diagonal[i] = *e.at(i, i)
		*e.at(i, i) += ridge*diagonal[i] + 1e-300
	}
	// meanSquare is that of a hedge's feature near two B-splines. It varies widely along the lead.
	meanSquare := func(b, f int) float64 {
		here, next := diagonal[b*e.features:], diagonal[(b+1)*e.features:]
		return (here[f] + next[f]) / (here[0] + next[0] + 1e-300)
	}
	for b := range s.size() - 1 {
		if b > 0 {
			share := (s.site(b) - s.site(b-1)) / (s.site(b+1) - s.site(b-1))
			e.penalize(0, b-1, bendWeight, 1-share, -1, share)
		}
		for f := 1; f < e.values; f++ {
			e.penalize(f, b, slopeWeight, 1, -1)
		}
		for f := e.values; f < e.features; f++ {
			e.penalize(f, b, slopeWeight*meanSquare(b, f), 1, -1)
		}
	}
	for i, unpenalized := range diagonal {
		*e.at(i, i) += ridge * (*e.at(i, i) - unpenalized)
	}
}

// solve returns each feature's curve.
func (e *equations) solve() ([][]vec.Cubic, error) {
	e.stiffen()
	factor, ok := lapack64.Pbtrf(e.gram)
	if !ok {
		return nil, fmt.Errorf("%w: the regression's equations are singular", check.ErrNumerical)
	}
	lapack64.Pbtrs(factor, blas64.General{Rows: len(e.rhs), Cols: 1, Stride: 1, Data: e.rhs})
	curves := make([][]vec.Cubic, e.features)
	for f := range curves {
		curves[f] = e.spline.curve(func(b int) float64 { return e.rhs[b*e.features+f] })
	}
	return curves, nil
}
