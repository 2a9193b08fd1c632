package bass

import (
	"math"
	"sort"

	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/vec"
)

// smile is a law whose CDF is cubic between knots. What it has at the first knot is an atom.
type smile struct {
	knots, cdf []float64
	pieces     []cubic.Piece // from each knot but the last
	// puts and calls are the prices at the knots. Each is summed from its own tail.
	puts, calls []float64
}

// newSmile takes a CDF at some levels. Neither need rise at every one.
func newSmile(levels, cdf []float64) *smile {
	s := &smile{knots: []float64{levels[0]}, cdf: []float64{max(cdf[0], 0)}}
	for i, level := range levels {
		const closest = 1e-11 // nearer knots are merged, which keeps the density finite
		last := len(s.knots) - 1
		p := min(max(cdf[i], s.cdf[last]), 1)
		if level > s.knots[last]+closest*max(level, 1) {
			s.knots, s.cdf = append(s.knots, level), append(s.cdf, p)
		} else {
			s.cdf[last] = p
		}
	}
	s.cdf[len(s.cdf)-1] = 1
	s.integrate()
	// Rounding and interpolation leave the mean about 1e-8 from 1.
	mean := s.knots[0] + s.calls[0]
	if mean > 0 {
		vec.Affine(s.knots, s.knots, 1/mean, 0)
		s.integrate()
	}
	return s
}

// integrate finds the pieces and the prices.
func (s *smile) integrate() {
	n := len(s.knots)
	s.pieces, s.puts, s.calls = make([]cubic.Piece, n-1), make([]float64, n), make([]float64, n)
	if n == 1 {
		return
	}
	// put(K) = ∫ CDF from 0 to K
	slopes := cubic.Slopes(s.knots, s.cdf)
	for i := range s.pieces {
		width := s.knots[i+1] - s.knots[i]
		chord := (s.cdf[i+1] - s.cdf[i]) / width
		left, right := cubic.Limit(slopes[i], chord), cubic.Limit(slopes[i+1], chord)
		s.pieces[i] = cubic.Hermite(s.knots[i], s.knots[i+1], s.cdf[i], s.cdf[i+1], left, right)
		s.puts[i+1] = s.puts[i] + width*s.cdf[i] + s.rise(i, s.knots[i+1])
	}
	// call(K) = ∫ (1 − CDF) from K up
	for i := n - 2; i >= 0; i-- {
		s.calls[i] = s.calls[i+1] + (s.knots[i+1]-s.knots[i])*(1-s.cdf[i]) - s.rise(i, s.knots[i+1])
	}
}

// rise returns the integral, from a knot up to x, of the CDF less its value at the knot.
func (s *smile) rise(knot int, x float64) float64 {
	c, d := &s.pieces[knot].C, x-s.knots[knot]
	return d * d * (c[1]/2 + d*(c[2]/3+d*c[3]/4))
}

// piece returns the one that holds x, and false if x is outside the knots.
func (s *smile) piece(x float64) (int, bool) {
	i := vec.Search(x, s.knots) - 1
	return i, i >= 0 && i < len(s.pieces)
}

func (s *smile) CDF(x float64) float64 {
	i, inside := s.piece(x)
	switch {
	case math.IsNaN(x):
		return x
	case inside:
		return min(s.pieces[i].At(x), s.cdf[i+1])
	case i < 0:
		return 0
	}
	return 1
}

func (s *smile) Prob(x float64) float64 {
	i, inside := s.piece(x)
	if !inside {
		return 0 * s.CDF(x) // a NaN stays one
	}
	return max(s.pieces[i].Slope(x), 0)
}

func (s *smile) Call(strike float64) float64 {
	i, inside := s.piece(strike)
	if !inside {
		return max(1-strike, 0)
	}
	d := strike - s.knots[i]
	if strike < 1 { // by parity from the put, which is the smaller
		return 1 - strike + s.puts[i] + d*s.cdf[i] + s.rise(i, strike)
	}
	return max(s.calls[i]-d*(1-s.cdf[i])+s.rise(i, strike), 0)
}

func (s *smile) Quantile(p float64) float64 {
	if !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	i := sort.SearchFloat64s(s.cdf, p)
	if i == 0 {
		return s.knots[0]
	}
	low, high := s.knots[i-1], s.knots[i]
	const halvings = 44 // of a piece, to rounding
	for range halvings {
		middle := (low + high) / 2
		if s.pieces[i-1].At(middle) < p {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
