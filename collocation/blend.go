package collocation

import (
	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/vec"
)

// blend interpolates linearly between the samplers around a point.
func blend(axes []axis, samplers []*Sampler, x float64, given []float64) float64 {
	if len(axes) == 0 {
		return samplers[0].curve.At(x)
	}
	nodes := axes[0].nodes
	stride := len(samplers) / len(nodes)
	at := func(j int) float64 { return blend(axes[1:], samplers[j*stride:][:stride], x, given[1:]) }
	if len(nodes) == 1 {
		return at(0)
	}
	j := vec.Search(given[0], nodes[1:len(nodes)-1])
	w := min(max((given[0]-nodes[j])/(nodes[j+1]-nodes[j]), 0), 1)
	return (1-w)*at(j) + w*at(j+1)
}

// blender is blend on the vector kernels.
type blender struct {
	maps *cubic.Stack
	axes []blendedAxis // those with more than one node
}

type blendedAxis struct {
	variable int
	place    *cubic.Table // from the variable to the index of its node, with a fraction between two
	cells    int
	stride   int // from one node's sampler to the next's
}

// newBlender takes monotone samplers, whose maps are all tables.
func newBlender(axes []axis, samplers []*Sampler) *blender {
	tables := make([]*cubic.Table, len(samplers))
	for i, s := range samplers {
		tables[i] = s.curve.(*cubic.Table)
	}
	b := &blender{maps: cubic.NewStack(tables)}
	stride := len(samplers)
	for variable, a := range axes {
		stride /= len(a.nodes)
		indexes := make([]float64, len(a.nodes))
		for j := range indexes {
			indexes[j] = float64(j)
		}
		if len(a.nodes) > 1 {
			b.axes = append(b.axes, blendedAxis{variable, cubic.Linear(a.nodes, indexes), len(a.nodes) - 1, stride})
		}
	}
	return b
}

// blend sets dst on at most arena.Chunk draws. The samplers are counted from first, and given has every variable.
// The slices must not overlap.
func (b *blender) blend(dst, x, first []float64, given [][]float64, axes []blendedAxis, scratch *arena.Arena) {
	if len(axes) == 0 {
		b.maps.Map(dst, x, first, scratch)
		return
	}
	defer scratch.Release(scratch.Mark())
	a := axes[0]
	weight, node, upper := scratch.Take(len(x)), scratch.Take(len(x)), scratch.Take(len(x))

	// place = node + weight, with a whole node that is not the last. Adding the magic number rounds.
	const magic = 0x1.8p52
	a.place.Map(weight, given[a.variable])
	vec.Affine(node, weight, 1, -0.5)
	vec.Affine(node, node, 1, magic)
	vec.Affine(node, node, 1, -magic)
	vec.Clamp(node, node, 0, float64(a.cells-1))
	vec.AddScaled(weight, weight, node, -1)
	vec.Clamp(weight, weight, 0, 1)

	// sampler = first + stride·node. A variable that is NaN reads node 0, and its weight carries the NaN.
	sampler := scratch.Take(len(x))
	clear(sampler)
	vec.Select(sampler, node, node, sampler)
	vec.AddScaled(sampler, first, sampler, float64(a.stride))

	// dst = (1 − weight)·(the lower node's map) + weight·(the upper's)
	b.blend(dst, x, sampler, given, axes[1:], scratch)
	vec.Affine(sampler, sampler, 1, float64(a.stride))
	b.blend(upper, x, sampler, given, axes[1:], scratch)
	vec.Mul(upper, upper, weight)
	vec.Affine(weight, weight, -1, 1)
	vec.MulAdd(dst, dst, weight, upper)
}
