package collocation

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/special"
)

// tail continues a map from its last node, over a distance d outwards, by
// slope·(exp(growth·d) − 1)/growth. That is exact for normal and lognormal laws.
type tail struct {
	x, y          float64 // the last node and its value
	outwards      float64 // −1 for the lower tail, and 1 for the upper
	slope, growth float64
}

// newTail returns the tail from the node at index last towards a bound of the support.
func (s *Sampler) newTail(last int, outwards, bound float64) tail {
	x, y := s.nodes, s.values
	t := tail{x: x[last], y: y[last], outwards: outwards}
	inner := last - int(outwards)
	width := math.Abs(x[last] - x[inner])
	secant := max((y[last]-y[inner])/(x[last]-x[inner]), 0)
	next := inner - int(outwards)
	if next >= 0 && next < len(x) && secant > 0 {
		// The growth at which the last two secants have their ratio.
		before := math.Abs(x[inner] - x[next])
		ratio := secant * (x[inner] - x[next]) / (y[inner] - y[next])
		const largestExponent = 50 // of the growth out to the kernel's reach
		limit := largestExponent / math.Abs(s.kernel.at(outwards*reach)-x[next])
		if ratio > 0 && check.IsFinite(ratio) {
			ratioAt := func(g float64) float64 { return special.Decay(-g*width) / special.Decay(g*before) }
			t.growth = crossing(ratioAt, -limit, limit, ratio)
		}
	}
	// The slope at the last node that, with this growth, gives the last secant.
	t.slope = secant / special.Decay(t.growth*width)
	room := math.Abs(bound - t.y)
	if room == 0 {
		t.slope = 0
	} else if check.IsFinite(room) {
		t.growth = -t.slope / room // the bound is then the limit
	}
	return t
}

// at returns the tail's value and slope.
func (t tail) at(x float64) (y, slope float64) {
	d := t.outwards * (x - t.x)
	return t.y + t.outwards*t.slope*d*special.Decay(-t.growth*d), t.slope * math.Exp(t.growth*d)
}

func (t tail) pieces(knots []float64) (pieces []cubic.Piece) {
	for i, to := range knots[1:] {
		y0, slope0 := t.at(knots[i])
		y1, slope1 := t.at(to)
		secant := (y1 - y0) / (to - knots[i])
		slope0, slope1 = cubic.Limit(slope0, secant), cubic.Limit(slope1, secant)
		pieces = append(pieces, cubic.Hermite(knots[i], to, y0, y1, slope0, slope1))
	}
	return pieces
}

// join adds tails to the pieces between the nodes, and makes them the map.
func (s *Sampler) join(pieces []cubic.Piece) {
	lower, upper := s.newTail(0, -1, s.support.Lower), s.newTail(len(s.nodes)-1, 1, s.support.Upper)
	var below []float64
	above := []float64{upper.x}
	for _, x := range s.kernel.knots(-reach, reach) {
		if x < lower.x {
			below = append(below, x)
		} else if x > upper.x {
			above = append(above, x)
		}
	}
	below = append(below, lower.x)
	s.curve = cubic.New(slices.Concat(lower.pieces(below), pieces, upper.pieces(above)), above[len(above)-1])
}
