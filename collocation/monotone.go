package collocation

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/special"
)

// maxAtomScore leaves room for nodes above an atom that holds nearly everything.
const maxAtomScore = 7.3

func (v *inverter) atomScore() float64 { return min(special.NormalQuantile(v.Atom), maxAtomScore) }

// startAtAtom replaces the nodes inside an atom by one at its edge.
func (s *Sampler) startAtAtom(v *inverter) {
	if v.Atom == 0 {
		return
	}
	score := max(v.atomScore(), -reach)
	above := s.kernel.at(score + 0.1)
	s.nodes = slices.Insert(slices.DeleteFunc(s.nodes, func(x float64) bool { return x < above }), 0, s.kernel.at(score))
	if len(s.nodes) == 1 {
		s.nodes = append(s.nodes, s.kernel.at(score+0.5))
	}
}

// hermitePieces takes each slope from the polynomial through five nearby nodes,
// and limits it so that no piece decreases.
func (s *Sampler) hermitePieces() (pieces []cubic.Piece) {
	x, y, n := s.nodes, s.values, len(s.nodes)
	slopes := make([]float64, n)
	for i := range slopes {
		first := max(min(i-2, n-5), 0)
		slopes[i] = newAxis(x[first:min(first+5, n)]).slope(y[first:], i-first)
		for j := max(i, 1); j <= min(i+1, n-1); j++ {
			slopes[i] = cubic.Limit(slopes[i], (y[j]-y[j-1])/(x[j]-x[j-1]))
		}
	}
	for i := range n - 1 {
		pieces = append(pieces, cubic.Hermite(x[i], x[i+1], y[i], y[i+1], slopes[i], slopes[i+1]))
	}
	return pieces
}

// adapt picks nodes for a tolerance on the CDF.
func (s *Sampler) adapt(v *inverter, tolerance float64) error {
	to := max(6, -special.NormalQuantile(tolerance/4))
	from := max(-to, v.atomScore())
	knots := s.kernel.knots(from, max(to, from+0.5))
	start := knots[0]
	pieces, ok := cubic.Approximation{
		F: func(x float64) float64 {
			if x == start && from > -to {
				return v.Lower
			}
			return v.quantile(s.kernel.cdf(x))
		},
		Monotone: true,
		Accept: func(p *cubic.Piece, end, x, y float64) bool {
			// The piece must reach y within a third of the tolerance of x's probability.
			// The margin is for the points that are not tested.
			if s.kernel.cdf(end)-s.kernel.cdf(p.From) <= tolerance/3 {
				return true
			}
			step := (end - p.From) / 16
			slack := tolerance / 3 * 2 * step / (s.kernel.cdf(x+step) - s.kernel.cdf(x-step))
			return p.At(max(x-slack, p.From)) <= y && y <= p.At(min(x+slack, end))
		},
		MaxPieces: MaxPieces,
	}.Pieces(knots)
	for _, p := range pieces {
		s.nodes, s.values = append(s.nodes, p.From), append(s.values, p.C[0])
	}
	if err := cmp.Or(v.err, s.checkOrder()); err != nil {
		return err
	}
	if !ok {
		return fmt.Errorf("collocation: %w: cannot reach a Tolerance of %g: %d pieces got only to probability %.6g; the law is rougher or its inverse less accurate than that",
			check.ErrNumerical, tolerance, len(pieces), s.kernel.cdf(slices.Max(append(s.nodes, start))))
	}
	end := knots[len(knots)-1]
	s.nodes, s.values = append(s.nodes, end), append(s.values, pieces[len(pieces)-1].At(end))
	s.join(pieces)
	return nil
}

// tail continues a map from its last node, over a distance d outwards, by
// slope·(exp(growth·d) − 1)/growth. That is exact for normal and lognormal laws.
type tail struct{ x, y, outwards, slope, growth float64 }

func (s *Sampler) newTail(last int, outwards, bound float64) tail {
	x, y := s.nodes, s.values
	t := tail{x: x[last], y: y[last], outwards: outwards}
	inner := last - int(outwards)
	width := math.Abs(x[last] - x[inner])
	secant := max((y[last]-y[inner])/(x[last]-x[inner]), 0)
	if next := inner - int(outwards); next >= 0 && next < len(x) && secant > 0 {
		// The growth at which the last two secants have their ratio.
		before := math.Abs(x[inner] - x[next])
		ratio := secant * (x[inner] - x[next]) / (y[inner] - y[next])
		limit := 50 / math.Abs(s.kernel.at(outwards*reach)-x[next])
		if ratio > 0 && check.IsFinite(ratio) {
			t.growth = crossing(func(g float64) float64 { return special.Decay(-g*width) / special.Decay(g*before) }, -limit, limit, ratio)
		}
	}
	t.slope = secant / special.Decay(t.growth*width)
	if room := math.Abs(bound - t.y); room == 0 {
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
		pieces = append(pieces, cubic.Hermite(knots[i], to, y0, y1, cubic.Limit(slope0, secant), cubic.Limit(slope1, secant)))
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
	s.curve = cubic.New(slices.Concat(lower.pieces(append(below, lower.x)), pieces, upper.pieces(above)), above[len(above)-1])
}
