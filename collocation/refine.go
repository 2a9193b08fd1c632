package collocation

import (
	"math"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/special"
)

// A tolerance must hold between the nodes of a Conditional as well as on them. Half of it goes to the samplers, and the
// rest is shared among the variables' interpolations.

// mostRefined limits the points of a grid that is refined, so that it is built in seconds.
const mostRefined = 3000

// probes are the normal scores at which an interpolated map is held against its law.
var probes = []float64{-5, -4, -3, -2.3, -1.7, -1.2, -0.8, -0.4, 0, 0.4, 0.8, 1.2, 1.7, 2.3, 3, 4, 5}

// refine returns the sampler on a grid that is fine enough, or nil if none is small enough.
func (b *builder) refine(c *Conditional, tolerance float64) *Conditional {
	const rounds = 8
	for range rounds {
		nodes := make([][]float64, len(c.axes))
		size := 1.0
		for d := range c.axes {
			nodes[d] = b.finerNodes(c, d, tolerance/float64(2*len(c.axes)))
			size *= float64(len(nodes[d]))
		}
		if int(size) == len(c.samplers) { // no variable needs another node
			return c
		}
		if size == 0 || size > max(mostRefined, float64(len(c.samplers))) {
			return nil
		}
		var err error
		c, err = b.build(nodes)
		if err != nil {
			return nil
		}
	}
	return nil
}

// worstMisses returns the largest miss that it finds in each cell of variable d, by the cell's first node.
func (b *builder) worstMisses(c *Conditional, d int, tolerance float64) []float64 {
	// The law is looked at in the middle of each cell, and at golden sections from there, which no symmetry or period
	// can foil.
	const fewestInCell, fewestOnAxis = 3, 128
	old := c.axes[d].nodes
	worst := make([]float64, len(old))
	looks := max(fewestInCell, fewestOnAxis/len(old))
	for point := range c.samplers {
		given := c.point(point)
		j, _ := slices.BinarySearch(old, given[d])
		if j+1 >= len(old) {
			continue
		}
		for look := range looks {
			_, share := math.Modf(0.5 + float64(look)*math.Phi)
			given[d] = old[j] + share*(old[j+1]-old[j])
			worst[j] = max(worst[j], b.miss(c, given, c.samplers[point].nodes[0], tolerance))
		}
	}
	return worst
}

// finerNodes returns the nodes that variable d needs, or nil if they are too many.
func (b *builder) finerNodes(c *Conditional, d int, tolerance float64) []float64 {
	const safety = 1.1 // cells are cut a little finer than the estimate asks
	old := c.axes[d].nodes
	worst := b.worstMisses(c, d, tolerance)
	var nodes []float64
	for j, node := range old {
		pieces := 1.0
		if worst[j] > tolerance { // the error goes with the square of the width
			pieces = math.Ceil(safety * math.Sqrt(worst[j]/tolerance))
		}
		if math.IsNaN(worst[j]) || float64(len(nodes))+pieces > mostRefined {
			return nil
		}
		nodes = append(nodes, node)
		for i := 1.0; i < pieces; i++ {
			nodes = append(nodes, node+(old[j+1]-node)*i/pieces)
		}
	}
	return nodes
}

// miss returns the largest gap between the CDFs of the sampler and of its law at a point, or NaN if there is no such
// law. The edge is where a neighbour's atom ends, if it has one.
func (b *builder) miss(c *Conditional, given []float64, edge, tolerance float64) (gap float64) {
	law, err := newInverter(b.law(given))
	if err != nil {
		return math.NaN()
	}
	kernel := c.samplers[0].kernel
	xs := []float64{edge}
	for _, z := range probes {
		xs = append(xs, kernel.at(z))
	}
	if law.Atom > 0 && law.Atom < 1 {
		xs = append(xs, kernel.at(special.NormalQuantile(law.Atom)))
	}
	for _, x := range xs {
		p := kernel.cdf(x)
		y := c.support.clamp(blend(c.axes, c.samplers, x, given))
		switch {
		case y <= law.Lower:
			gap = max(gap, p-law.Atom)
		case law.CDF != nil:
			gap = max(gap, math.Abs(law.CDF(law.clamp(y))-p))
		case p > tolerance && p < 1-tolerance:
			// With no CDF, gap = density·|y − quantile|, and the density is near 2·tolerance/width.
			width := law.quantile(p+tolerance) - law.quantile(p-tolerance)
			gap = max(gap, min(2*tolerance*math.Abs(y-law.quantile(p))/max(width, math.SmallestNonzeroFloat64), 1))
		}
	}
	return gap
}

// inversion draws from the law itself, where no grid keeps the tolerance.
type inversion struct {
	sync.Mutex // the law need not be safe for concurrent use
	law        func(given []float64) Law
	// betweenNodes says that the grid misses the tolerance between its nodes, as well as outside them.
	betweenNodes bool
}

// isNeeded reports whether a point is one that the grid cannot serve.
func (v *inversion) isNeeded(axes []axis, given []float64) bool {
	for d, a := range axes {
		isInside := given[d] >= a.nodes[0] && given[d] <= a.nodes[len(a.nodes)-1]
		if !isInside || v.betweenNodes && !slices.Contains(a.nodes, given[d]) {
			return true
		}
	}
	return false
}

// quantile returns NaN if the law is not valid there.
func (v *inversion) quantile(p float64, given []float64) float64 {
	v.Lock()
	defer v.Unlock()
	law, err := newInverter(v.law(slices.Clone(given)))
	if err != nil {
		return math.NaN()
	}
	return law.quantile(min(max(p, math.SmallestNonzeroFloat32), belowOne))
}
