package collocation

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// MaxConditions limits the points of a Conditional's grid.
const MaxConditions = 1 << 14

// mostVariables is how many a law may be given.
const mostVariables = 3

// Conditional samples a law that depends on one to three given variables. It
// builds a sampler at each point of a tensor grid, and interpolates between them.
// It is safe for concurrent use, with a source for each goroutine.
//
// Polynomial maps are interpolated by polynomials, as published, which holds only
// near the grid. Monotone maps are interpolated linearly and held constant outside
// the grid, which keeps them monotone.
//
// A Tolerance holds at every value of the variables. The grid is refined until it does
// between the nodes. Outside the grid, or between its nodes if 3,000 points are too few,
// each draw inverts the law itself, which is far slower, and gives NaN if that is not valid.
type Conditional struct {
	axes     []axis
	samplers []*Sampler      // the last variable varies fastest
	support  Interval        // the hull of theirs
	linear   bool            // whether they are interpolated linearly, and not by polynomials
	exact    *inversion      // nil without a Tolerance
	blender  func() *blender // made at the first Map that needs it
}

// NewConditional builds the sampler, given the increasing nodes of each variable.
// The law must not keep its argument. With a Tolerance, it may be called later too.
func NewConditional(law func(given []float64) Law, options Options, nodes ...[]float64) (*Conditional, error) {
	if law == nil {
		return nil, check.Missing("collocation: the law")
	}
	_, size, err := newAxes(nodes, mostVariables)
	err = cmp.Or(
		err,
		options.validate(),
		check.Within("collocation: the number of grid points", size, 1, MaxConditions),
	)
	if err != nil {
		return nil, err
	}
	b := builder{law: law, options: options, built: map[[mostVariables]float64]*Sampler{}}
	if options.Tolerance != 0 {
		// The other half is left for the interpolation.
		b.options.Tolerance = max(options.Tolerance/2, leastTolerance)
	}
	c, err := b.build(nodes)
	if err != nil || options.Tolerance == 0 {
		return c, err
	}
	finer := b.refine(c, options.Tolerance)
	c = cmp.Or(finer, c)
	c.exact = &inversion{law: law, betweenNodes: finer == nil}
	return c, nil
}

// builder keeps the samplers that it has built, for a finer grid.
type builder struct {
	law     func(given []float64) Law
	options Options
	built   map[[mostVariables]float64]*Sampler
}

func (b *builder) build(nodes [][]float64) (*Conditional, error) {
	c := &Conditional{linear: b.options.Monotone || b.options.Tolerance != 0}
	size := 1
	for _, x := range nodes {
		c.axes = append(c.axes, newAxis(x))
		size *= len(x)
	}
	for point := range size {
		var key [mostVariables]float64
		given := c.point(point)
		copy(key[:], given)
		s := b.built[key]
		if s == nil {
			var err error
			s, err = New(b.law(given), b.options)
			if err != nil {
				return nil, fmt.Errorf("given %v: %w", given, err)
			}
		}
		if point == 0 {
			c.support = s.support
		}
		b.built[key] = s
		c.samplers = append(c.samplers, s)
		c.support = Interval{min(c.support.Lower, s.support.Lower), max(c.support.Upper, s.support.Upper)}
	}
	c.blender = sync.OnceValue(func() *blender { return newBlender(c.axes, c.samplers) })
	return c, nil
}

// point returns the variables of one of the samplers.
func (c *Conditional) point(index int) []float64 {
	given := make([]float64, len(c.axes))
	for d, a := range slices.Backward(c.axes) {
		given[d] = a.nodes[index%len(a.nodes)]
		index /= len(a.nodes)
	}
	return given
}

// kernel returns the one that all the samplers share.
func (c *Conditional) kernel() kernel {
	if c.samplers == nil {
		return kernel{}
	}
	return c.samplers[0].kernel
}

// At maps one draw of the kernel. It panics unless every variable is given. A zero Conditional gives NaN.
func (c *Conditional) At(x float64, given ...float64) float64 {
	if c.samplers == nil {
		return math.NaN()
	}
	if len(given) != len(c.axes) {
		panic("collocation: wrong number of given variables")
	}
	if c.exact != nil && c.exact.isNeeded(c.axes, given) {
		return c.exact.quantile(c.samplers[0].kernel.cdf(x), given)
	}
	if c.linear {
		return c.support.clamp(blend(c.axes, c.samplers, x, given))
	}
	scratch := arena.Get()
	defer scratch.Put()
	values := scratch.Take(len(c.samplers))
	for i, s := range c.samplers {
		values[i] = s.curve.At(x)
	}
	return c.support.clamp(interpolate(c.axes, given, values))
}

// Rand returns one draw. A nil source means the global one of math/rand/v2.
func (c *Conditional) Rand(source rand.Source, given ...float64) float64 {
	return c.At(c.kernel().draw(source), given...)
}

// Fill is Map on fresh draws of the kernel.
func (c *Conditional) Fill(dst []float64, source rand.Source, given ...[]float64) {
	c.kernel().fill(dst, source)
	c.Map(dst, dst, given...)
}

// Map is At on each element of the slices, up to rounding; dst may be x.
// It panics unless every variable is given and all lengths are equal.
func (c *Conditional) Map(dst, x []float64, given ...[]float64) {
	if c.samplers == nil {
		vec.Fill(dst, math.NaN())
		return
	}
	ok := len(given) == len(c.axes) && len(x) == len(dst)
	for _, variable := range given {
		ok = ok && len(variable) == len(dst)
	}
	if !ok {
		panic("collocation: wrong number or length of slices")
	}
	if c.linear {
		c.mapLinearly(dst, x, given)
		return
	}
	scratch := arena.Get()
	defer scratch.Put()
	for from := 0; from < len(dst); from += arena.Chunk {
		to := min(from+arena.Chunk, len(dst))
		var bases [mostVariables][][]float64
		for d, a := range c.axes {
			bases[d] = a.basis(given[d][from:to], scratch)
		}
		sum := scratch.Take(to - from)
		combine(sum, x[from:to], bases[:len(given)], c.samplers, scratch)
		vec.Clamp(dst[from:to], sum, c.support.Lower, c.support.Upper)
		scratch.Release(0)
	}
}

// mapLinearly is Map where each draw has its own neighbours in the grid.
func (c *Conditional) mapLinearly(dst, x []float64, given [][]float64) {
	scratch := arena.Get()
	defer scratch.Put()
	b := c.blender()
	for from := 0; from < len(dst); from += arena.Chunk {
		to := min(from+arena.Chunk, len(dst))
		var part [mostVariables][]float64
		for d := range given {
			part[d] = given[d][from:to]
		}
		values, first := scratch.Take(to-from), scratch.Take(to-from)
		clear(first)
		b.blend(values, x[from:to], first, part[:], b.axes, scratch)
		vec.Clamp(values, values, c.support.Lower, c.support.Upper)
		if c.exact != nil {
			c.invertWhereNeeded(values, x[from:to], part[:len(given)])
		}
		copy(dst[from:to], values)
		scratch.Release(0)
	}
}

// invertWhereNeeded replaces the draws at which the grid does not hold the Tolerance.
func (c *Conditional) invertWhereNeeded(dst, x []float64, given [][]float64) {
	var room [mostVariables]float64
	point := room[:len(given)]
	for i := range dst {
		for d := range given {
			point[d] = given[d][i]
		}
		if c.exact.isNeeded(c.axes, point) {
			dst[i] = c.At(x[i], point...)
		}
	}
}

// basis returns the Lagrange polynomials at x, from the products of the gaps to
// the nodes before and after each.
func (a axis) basis(x []float64, scratch *arena.Arena) [][]float64 {
	product, gap := scratch.Take(len(x)), scratch.Take(len(x))
	basis := scratch.TakeMany(len(a.nodes), len(x))
	// product ← product·scale·(x − node j)
	include := func(j int) {
		vec.Affine(gap, x, a.scale, -a.nodes[j]*a.scale)
		vec.Mul(product, product, gap)
	}
	// basis[j] = weight[j]·(the product over nodes before j)·(the product over nodes after j)
	vec.Fill(product, 1)
	for j := range basis {
		vec.Affine(basis[j], product, a.weights[j], 0)
		include(j)
	}
	vec.Fill(product, 1)
	for j := len(basis) - 1; j >= 0; j-- {
		vec.Mul(basis[j], basis[j], product)
		include(j)
	}
	return basis
}

// combine sets dst to the sum of the samplers' maps at x, each times its basis polynomial in every variable.
func combine(dst, x []float64, bases [][][]float64, samplers []*Sampler, scratch *arena.Arena) {
	if len(bases) == 0 {
		samplers[0].curve.Map(dst, x)
		return
	}
	defer scratch.Release(scratch.Mark())
	part := scratch.Take(len(x))
	stride := len(samplers) / len(bases[0])
	clear(dst)
	for j, weight := range bases[0] {
		combine(part, x, bases[1:], samplers[j*stride:][:stride], scratch)
		vec.MulAdd(dst, weight, part, dst)
	}
}
