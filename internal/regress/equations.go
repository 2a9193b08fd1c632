package regress

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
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
	e.gram = blas64.SymmetricBand{
		Uplo:   blas.Upper,
		N:      size,
		K:      width - 1,
		Stride: width,
		Data:   make([]float64, size*width),
	}
	e.rhs = make([]float64, size)

	// A cell touches only its own B-splines, so its paths are summed together.
	ordered, starts := all.byCell(cells, len(spline.basis), whole)
	for cell := range spline.basis {
		sums := newMoments(e.features)
		// Long chunks spend less on finishing each sum, and still fit in the second-level cache.
		const longChunk = 4 * chunkSize
		for from := starts[cell]; from < starts[cell+1]; from += longChunk {
			scratch.Release(0)
			sums.add(ordered, chunk{from, min(from+longChunk, starts[cell+1]), scratch})
		}
		e.addCell(cell, sums)
	}
	return e
}

// powers is the number of powers of the offset in the product of two cubics.
const powers = 2*order - 1

// moments are the sums over one cell's paths from which its part of the equations follows: the powers
// of the offset, times each two features, and times each feature and the residual.
type moments struct {
	pairs     [][powers]float64 // by feature and feature, the first no later than the second
	residuals [][order]float64
}

func newMoments(features int) moments {
	return moments{make([][powers]float64, features*features), make([][order]float64, features)}
}

func (m moments) add(p paths, c chunk) {
	// Zeros pad the columns to whole vectors, which are much the faster.
	const whole = 2 * vec.Lanes
	n := c.to - c.from
	padded := func(column []float64) []float64 {
		long := c.scratch.Take((n + whole - 1) / whole * whole)
		copied := copy(long, column)
		clear(long[copied:])
		return long
	}
	// weighted[k] = offsetᵏ/noise²
	weight := c.take()
	offsets := padded(c.of(p.offsets))
	vec.Fill(weight, 1)
	vec.Div(weight, weight, c.of(p.noise))
	vec.Mul(weight, weight, weight)
	weighted := [powers][]float64{padded(weight)}
	for k := 1; k < powers; k++ {
		weighted[k] = padded(nil)
		vec.Mul(weighted[k], weighted[k-1], offsets)
	}
	features := slices.Concat(p.features(c))
	residual := padded(c.of(p.residual))
	product := padded(nil)
	for f := range features {
		features[f] = padded(features[f])
	}
	for f, feature := range features {
		vec.Mul(product, feature, residual)
		for k := range m.residuals[f] {
			m.residuals[f][k] += vec.Dot(product, weighted[k])
		}
		for g := f; g < len(features); g++ {
			vec.Mul(product, feature, features[g])
			for k, column := range weighted {
				m.pairs[f*len(features)+g][k] += vec.Dot(product, column)
			}
		}
	}
}

// addCell adds one cell's paths.
func (e *equations) addCell(cell int, m moments) {
	basis := &e.spline.basis[cell]
	first := e.spline.first(cell) * e.features // unknown
	for a, left := range basis {
		for f := range e.features {
			e.rhs[first+a*e.features+f] += floats.Dot(left[:], m.residuals[f][:])
		}
		for b := a; b < order; b++ {
			// The product of B-splines a and b is a polynomial in the offset, so the moments give its sums.
			var product [powers]float64
			for i, x := range left {
				for j, y := range basis[b] {
					product[i+j] += x * y
				}
			}
			for f := range e.features {
				for g := range e.features {
					if b > a || g >= f { // the upper triangle
						pair := &m.pairs[min(f, g)*e.features+max(f, g)]
						*e.at(first+a*e.features+f, first+b*e.features+g) += floats.Dot(product[:], pair[:])
					}
				}
			}
		}
	}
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
		ridge       = 1e-9   // of the diagonal, for features that restate each other
		tiny        = 1e-300 // keeps a B-spline with no paths from a zero diagonal
	)
	s := e.spline
	diagonal := make([]float64, e.gram.N)
	for i := range diagonal {
		*e.at(i, i) = max(*e.at(i, i), 0) // it is a difference of moments
		diagonal[i] = *e.at(i, i)
		*e.at(i, i) += ridge*diagonal[i] + tiny
	}
	// meanSquare is that of a hedge's feature near two B-splines. It varies widely along the lead.
	meanSquare := func(b, f int) float64 {
		here, next := diagonal[b*e.features:], diagonal[(b+1)*e.features:]
		return (here[f] + next[f]) / (here[0] + next[0] + tiny)
	}
	// Penalize the first curve's bend at each B-spline, and the others' change to the next.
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
	// The penalties get their ridge too.
	for i, unpenalized := range diagonal {
		*e.at(i, i) += ridge * (*e.at(i, i) - unpenalized)
	}
}

// solve returns each feature's curve.
func (e *equations) solve() ([][]vec.Cubic, error) {
	e.stiffen()
	factor, err := e.factorize()
	if err != nil {
		return nil, err
	}
	lapack64.Pbtrs(factor, blas64.General{Rows: len(e.rhs), Cols: 1, Stride: 1, Data: e.rhs})
	curves := make([][]vec.Cubic, e.features)
	for f := range curves {
		curves[f] = e.spline.curve(func(b int) float64 { return e.rhs[b*e.features+f] })
	}
	return curves, nil
}

// factorize returns Cholesky's factor. Where a B-spline has almost no paths, rounding in its neighbours'
// sums can leave the equations indefinite. They then get a ridge in the size of each feature's
// largest sum, as small as will do.
func (e *equations) factorize() (blas64.TriangularBand, error) {
	largest := make([]float64, e.features)
	for i := range e.gram.N {
		largest[i%e.features] = max(largest[i%e.features], *e.at(i, i))
	}
	for _, ridge := range [...]float64{0, 1e-13, 1e-10, 1e-7} {
		trial := e.gram
		trial.Data = slices.Clone(e.gram.Data)
		for i := range trial.N {
			trial.Data[i*trial.Stride] += ridge * largest[i%e.features]
		}
		if factor, ok := lapack64.Pbtrf(trial); ok {
			return factor, nil
		}
	}
	return blas64.TriangularBand{}, fmt.Errorf("%w: the regression's equations are singular", check.ErrNumerical)
}
