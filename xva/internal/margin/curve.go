package margin

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// bands is the number of ranges of a curve's margin that each have a scale. Where a gain is bounded, as on a sold
// option far from the money, a small error in the margin has it exceeded far too often, and that must not rescale the
// rest.
const bands = 7

// The edges of the bands, and a usual margin in each, are multiples of a curve's mean.
var (
	bandEdges   = [bands - 1]float64{0.003, 0.03, 0.2, 0.6, 1.2, 3}
	bandMiddles = [bands]float64{0.001, 0.01, 0.1, 0.4, 0.9, 1.8, 6}
)

// unresolved is the share of the mean margin under which it counts as none.
const unresolved = 1e-4

// curve is one side's margin in one period. The zero value is none.
type curve struct {
	mean   float64
	shape  shape // before the scales
	scales [bands]float64
}

// A shape sets dst to a margin on each path, from the state. It may take scratch space.
type shape func(dst []float64, state [][]float64, b *scenario.Block)

// newCurve fits the quantiles at some nodes, which it overwrites.
func newCurve(quantiles []float64, nodes regress.Date, isToday bool) (c curve, err error) {
	vec.Ramp(quantiles, quantiles, 1, 0, 1) // no margin is negative
	mean := vec.Sum(quantiles) / float64(len(quantiles))
	if !(mean > 0) {
		return c, nil
	}
	c.mean = mean
	vec.Fill(c.scales[:], 1)
	switch {
	case isToday:
		c.shape = func(dst []float64, _ [][]float64, _ *scenario.Block) { vec.Fill(dst, mean) }
	case len(nodes.State) == 1:
		c.shape = interpolate(nodes.State[0], quantiles)
	default:
		c.shape, err = regressTwice(nodes, quantiles, mean)
	}
	return c, err
}

// interpolate joins the nodes of one variable. It is flat beyond them.
func interpolate(x, quantiles []float64) shape {
	// The knots are the distinct nodes, in order.
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(x[a], x[b]) })
	order = slices.CompactFunc(order, func(a, b int) bool { return x[a] == x[b] })
	knots, values := make([]float64, len(order)), make([]float64, len(order))
	for i, node := range order {
		knots[i], values[i] = x[node], quantiles[node]
	}
	if isRough(values) {
		knots, values = smoothed(knots), smoothed(values)
	}
	return func(dst []float64, state [][]float64, b *scenario.Block) {
		cells := vec.Ints(b.Scratch())
		vec.Locate(cells, state[0], knots)
		for i, x := range state[0] {
			below, above := max(int(cells[i])-1, 0), min(int(cells[i]), len(knots)-1)
			dst[i] = values[below]
			if above > below {
				dst[i] += (values[above] - values[below]) * (x - knots[below]) / (knots[above] - knots[below])
			}
		}
	}
}

// isRough reports whether quantiles zigzag from node to node. They have no noise if one normal alone moves the book.
func isRough(values []float64) bool {
	const tolerated = 0.02 // of their sum
	var zigzag float64
	for i := 2; i < len(values); i++ {
		rise, next := values[i-1]-values[i-2], values[i]-values[i-1]
		if rise*next < 0 {
			zigzag += min(math.Abs(rise), math.Abs(next))
		}
	}
	return zigzag > tolerated*vec.Sum(values)
}

// smoothed returns moving averages, which are narrower towards the ends, where nodes are far apart.
func smoothed(values []float64) []float64 {
	const widest = 24 // on each side, which cuts noise to a seventh
	means := make([]float64, len(values))
	for i := range means {
		reach := min(widest, i/2, (len(values)-1-i)/2)
		means[i] = vec.Sum(values[i-reach:i+reach+1]) / float64(2*reach+1)
	}
	return means
}

// regressTwice fits log(margin + floor) with two floors. Near an expiry a margin falls through many powers of ten,
// and a spline that follows that ripples where the money is. So the high floor serves the large margins, and the low
// one the others.
func regressTwice(nodes regress.Date, quantiles []float64, mean float64) (shape, error) {
	const headroom = 2 // over the highest node
	border := bandEdges[2] * mean
	large, largeErr := regressLog(nodes, quantiles, mean, headroom*slices.Max(quantiles))
	if slices.Min(quantiles) > border {
		return func(dst []float64, state [][]float64, _ *scenario.Block) { large(dst, state) }, largeErr
	}
	small, err := regressLog(nodes, quantiles, unresolved*mean, headroom*border)
	return func(dst []float64, state [][]float64, b *scenario.Block) {
		// dst = large where that is past the border, and small elsewhere
		beyond, other := b.Scratch(), b.Scratch()
		large(dst, state)
		small(other, state)
		vec.Affine(beyond, dst, 1, -border)
		vec.Select(dst, beyond, dst, other)
	}, cmp.Or(largeErr, err)
}

// regressLog fits log(margin + floor). The function that it returns gives margins from 0 to the highest.
func regressLog(nodes regress.Date, quantiles []float64,
	floor, highest float64) (func(dst []float64, state [][]float64), error) {
	logs := make([]float64, len(quantiles))
	vec.Affine(logs, quantiles, 1, floor)
	vec.Log(logs, logs)
	fit, err := new(regress.Induction).Step(nodes, logs)
	return func(dst []float64, state [][]float64) {
		fit.Predict(dst, state)
		vec.Clamp(dst, dst, math.Log(floor), math.Log(highest+floor))
		vec.Exp(dst, dst)
		vec.Ramp(dst, dst, 1, -floor, 1)
	}, err
}

// evaluate sets dst to the shape, times the scale of the band that it lies in. It takes scratch space.
func (c *curve) evaluate(dst []float64, state [][]float64, b *scenario.Block) {
	if c.shape == nil {
		clear(dst)
		return
	}
	plain, beyond, scaled := b.Scratch(), b.Scratch(), b.Scratch()
	c.shape(plain, state, b)
	vec.Affine(dst, plain, c.scales[0], 0)
	for i, edge := range bandEdges {
		if c.scales[i+1] != c.scales[i] {
			vec.Affine(beyond, plain, 1, -edge*c.mean)
			vec.Affine(scaled, plain, c.scales[i+1], 0)
			vec.Select(dst, beyond, scaled, dst)
		}
	}
}
