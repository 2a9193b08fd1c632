package regress

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/vec"
)

// sheet is Σ curve(lead)·feature, where each curve is a spline. The first feature is 1,
// and the others are functions of the companions.
type sheet struct {
	lead       direction
	bulk       scale // of the lead, when the knots were placed
	spline     *spline
	companions []companion
	curves     [][]vec.Cubic // by feature, then by cell
}

// companion is a direction of the state, in a scale where its bulk is near 0 and about 1 wide.
type companion struct {
	direction
	scale
	// A variance crowds against a floor, and a value follows its root more nearly than itself.
	// The floor is in the same scale, or 0 if there is none.
	floor float64
}

func newCompanion(d direction, x []float64, mayBeVariance bool) companion {
	const crowded = 2 // widths from the centre; a normal sample reaches twice as far
	c := companion{direction: d, scale: newScale(x)}
	if mayBeVariance && c.width > 0 {
		floor := (floats.Min(x) - c.centre) / c.width
		if floor > -crowded {
			const clearance = 0.01 // keeps the root's slope finite
			c.floor = floor - clearance
		}
	}
	return c
}

func (c companion) values(dst []float64, state [][]float64, paths chunk) {
	c.standardize(dst, c.at(state, paths))
	if c.floor != 0 {
		// dst = 2·(√(dst − floor) − √(−floor))
		vec.Ramp(dst, dst, 1, -c.floor, 1)
		vec.Sqrt(dst, dst)
		vec.Affine(dst, dst, 2, -2*math.Sqrt(-c.floor))
	}
}

// place is where a chunk of paths falls on a sheet.
type place struct {
	cells   []int64
	offsets []float64
	// standard holds each companion in its own scale.
	standard [maxCompanions][]float64
}

func (s *sheet) locate(state [][]float64, c chunk) place {
	p := place{cells: vec.Ints(c.take()), offsets: c.take()}
	lead := s.lead.at(state, c)
	vec.Locate(p.cells, lead, s.spline.knots)
	vec.Piecewise(p.offsets, lead, p.cells, s.spline.offsets)
	for k, companion := range s.companions {
		p.standard[k] = c.take()
		companion.values(p.standard[k], state, c)
	}
	return p
}

// maxFeatures bounds the length of a list of features.
const maxFeatures = 16

// appendFeatures appends all the features but the first: each companion, the products of
// two softened ones, and their cubes if they are few.
func appendFeatures(dst [][]float64, companions []companion, standard [][]float64, c chunk) [][]float64 {
	var soft [maxCompanions][]float64
	for k, t := range standard[:len(companions)] {
		soft[k] = c.take()
		soften(soft[k], t)
		dst = append(dst, t)
		for _, other := range soft[:k+1] {
			product := c.take()
			vec.Mul(product, soft[k], other)
			dst = append(dst, product)
		}
		square := dst[len(dst)-1]
		if len(companions) < maxCompanions {
			cube := c.take()
			vec.Mul(cube, square, soft[k])
			dst = append(dst, cube)
		}
		if companions[k].floor != 0 { // the square of a root is the variance, in which a value may be linear
			vec.Mul(square, t, t)
		}
	}
	return dst
}

// addValue adds the sheet's value to dst.
func (s *sheet) addValue(dst []float64, p place, c chunk) {
	var room [maxFeatures][]float64
	level := c.take()
	vec.Piecewise(level, p.offsets, p.cells, s.curves[0])
	vec.AddScaled(dst, dst, level, 1)
	p.addProducts(dst, s.curves[1:], appendFeatures(room[:0], s.companions, p.standard[:], c), c)
}

// addProducts adds Σ curves[k]·features[k] to dst.
func (p place) addProducts(dst []float64, curves [][]vec.Cubic, features [][]float64, c chunk) {
	height := c.take()
	for k, feature := range features {
		vec.Piecewise(height, p.offsets, p.cells, curves[k])
		vec.MulAdd(dst, height, feature, dst)
	}
}
