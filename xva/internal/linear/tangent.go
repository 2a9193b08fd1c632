package linear

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// tangent is the derivative of a blend's shift and weights in one piece of volatility.
type tangent struct {
	column int
	blend
}

// tangents returns those of the fixings' factors and integrals, by time. A bridge depends on the volatility of its
// own span alone.
func (f *Fixings) tangents(vol *adjoint.Vol, dates []float64) (factors, integrals map[float64][]tangent) {
	const step = 1e-5 // as a share of the volatility
	factors, integrals = map[float64][]tangent{}, map[float64][]tangent{}
	if vol == nil {
		return factors, integrals
	}
	for _, piece := range vol.Pieces {
		if piece.Inverse == 0 {
			continue
		}
		// Plan again, with the piece moved, the fixings of the spans that it touches.
		first, _ := slices.BinarySearch(dates, piece.From)
		last, _ := slices.BinarySearch(dates, piece.To)
		from, to := dates[max(first-1, 0)]+scenario.SameTime, dates[min(last, len(dates)-1)]
		moved := NewFixings(adjoint.Moved{GaussianRate: f.rates, Piece: piece, By: step / piece.Inverse})
		moved.factorWeights = between(f.factorWeights, from, to)
		moved.integralWeights = between(f.integralWeights, from, to)
		if len(f.integralWeights) > 0 {
			moved.planJointly(dates)
		} else {
			moved.planFactors(dates)
		}
		addTangents(factors, f.factors, moved.factors, piece.Column, piece.Inverse/step)
		addTangents(integrals, f.integrals, moved.integrals, piece.Column, piece.Inverse/step)
	}
	return factors, integrals
}

// appendScaledTangents appends a multiple of some.
func appendScaledTangents(dst, tangents []tangent, scale float64) []tangent {
	for _, t := range tangents {
		dst = append(dst, tangent{t.column, blend{scale * t.shift, t.appendScaled(nil, scale)}})
	}
	return dst
}

// between returns the weights of the times in (from, to].
func between(weights map[float64]float64, from, to float64) map[float64]float64 {
	kept := map[float64]float64{}
	for t, weight := range weights {
		if t > from && t <= to {
			kept[t] = weight
		}
	}
	return kept
}

// addTangents appends scale·(moved − blend) at each time where a weight has moved.
func addTangents(dst map[float64][]tangent, blends, moved map[float64]blend, column int, scale float64) {
	const rounding = 1e-9 // in a weight, which is near 1 or a deviation
	for t, after := range moved {
		before := blends[t]
		change := tangent{column, blend{shift: scale * (after.shift - before.shift)}}
		for i := range min(len(before.loadings), len(after.loadings)) {
			old := before.loadings[i]
			difference := after.loadings[i].weight - old.weight
			if math.Abs(difference) > rounding*math.Abs(old.weight) {
				change.loadings = append(change.loadings, loading{old.source, scale * difference})
			}
		}
		if change.loadings != nil {
			dst[t] = append(dst[t], change)
		}
	}
}
