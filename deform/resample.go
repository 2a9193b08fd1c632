package deform

import (
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// A date's quantiles are interpolated by cubics, between normal scores this far apart and this
// far out. That is good to about 1e-6 of a smooth law's deviation.
const (
	scoreStep  = 1.0 / 16
	scoreReach = 5.5
	scoreCount = int(2*scoreReach/scoreStep) + 1
)

// resample gives the path of rank r among n the market's quantile at (r + u)/n, for a uniform u.
// Deformation puts it at about its stratum's mean, which is better for prices, but makes every
// batch miss a quantile by the same amount. A path keeps its u, so that its moves stay small.
//
// The dates are by step, and nil where one is not observed.
func resample(state [][][]float64, dates []*date, stream *mc.Stream) {
	scratch := arena.Get()
	defer scratch.Put()
	n := len(state[0][0])
	uniforms := scratch.Take(n)
	stream.Uniforms(uniforms)
	mark := scratch.Mark()
	// Counting from the end passes over any date at time 0.
	for k := len(dates) - 1; k >= 0; k-- {
		if dates[k] == nil {
			continue
		}
		scratch.Release(mark)
		level, base := state[len(state)-1][0], state[len(state)-1][1]
		state = state[:len(state)-1]

		r, positions := newRanking(base, scratch), scratch.Take(n)
		for rank := range n {
			r.settle(rank)
			path := r.order[rank]
			score := special.NormalQuantile((float64(rank) + uniforms[path]) / float64(n))
			positions[path] = (score + scoreReach) / scoreStep
		}
		cells := vec.Ints(scratch.Take(n))
		clear(cells)
		vec.Stencil(positions, cells, positions, scoreCount, 1)
		vec.Interpolate(level, positions, cells, dates[k].table())
		vec.Clamp(level, level, 0, math.Inf(1))
	}
}

func (d *date) table() []float64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	for i := len(d.quantiles); i < scoreCount; i++ {
		d.quantiles = append(d.quantiles, d.smile.Quantile(special.NormalCDF(float64(i)*scoreStep-scoreReach)))
	}
	return d.quantiles
}
