package linear

import (
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// source is a row of a block, with mean zero: the factor on a date, its integral from today, or a normal of the span
// up to it.
type source struct {
	date int
	row  int // the normal's index, theFactor or theIntegral
	// variance is that of the integral, for which the rates' level is exp(−integral − variance/2).
	variance float64
}

const theFactor, theIntegral = -1, -2

// key is different for each source, and faster to look up.
func (s source) key() int {
	const rowBits = 16 // far more than a date's normals need
	return s.date<<rowBits + s.row
}

func (s source) isNoise() bool { return s.row >= 0 }

// in returns the source's row, which may be written in some room.
func (s source) in(b *scenario.Block, room []float64) []float64 {
	slot := scenario.Slot{Index: s.date}
	switch s.row {
	case theFactor:
		return b.RateFactor(&slot)
	case theIntegral:
		// integral = −log(level) − variance/2
		const tiniest, largest = 1e-300, 1e300 // keep the logarithm finite
		vec.LogWithin(room, b.RateLevel(&slot), tiniest, largest, 0, -1, -s.variance/2)
		return room
	}
	return b.Noise(&slot, s.row)
}

// read is in, with room from the block's scratch space if any is needed.
func (s source) read(b *scenario.Block) []float64 {
	if s.row == theIntegral {
		return s.in(b, b.Scratch())
	}
	return s.in(b, nil)
}

// usualTerms is the number of sources that a sum can have with no allocation.
const usualTerms = 32

// loading is one term of a blend.
type loading struct {
	source
	weight float64
}

// blend is shift + Σ weight·source.
type blend struct {
	shift    float64
	loadings []loading
}

// appendScaled appends a multiple of the loadings.
func (d blend) appendScaled(dst []loading, scale float64) []loading {
	for _, l := range d.loadings {
		dst = append(dst, loading{l.source, scale * l.weight})
	}
	return dst
}

// evaluate sets dst to the blend on each path.
func (d blend) evaluate(dst []float64, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	var room [usualTerms]vec.Term
	terms := room[:0]
	for _, l := range d.loadings {
		terms = append(terms, vec.Times(l.weight, l.read(b)))
	}
	vec.Combine(dst, d.shift, terms...)
}
