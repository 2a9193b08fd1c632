package market

import (
	"math"
	"sort"

	"github.com/riskmc/riskmc/internal/vec"
)

// linearSmile has a density that is linear between knots. Each side is summed
// from its own tail, which keeps small prices and probabilities accurate.
type linearSmile struct {
	knots, density []float64
	below, put     []float64 // at each knot: the probability under it, and the price of a put
	above, call    []float64 // and the same for the other side
}

// smile returns the mixture of the hats with these weights.
func (l *lattice) smile(weights []float64) *linearSmile {
	x, n := l.knots, len(l.knots)
	all := make([]float64, 5*n)
	s := &linearSmile{
		knots: x, density: all[:n],
		below: all[n : 2*n], put: all[2*n : 3*n],
		above: all[3*n : 4*n], call: all[4*n:],
	}
	for i := 1; i < n-1; i++ {
		s.density[i] = 2 * weights[i] / (x[i+1] - x[i-1])
	}
	for i := 1; i < n; i++ {
		j := n - 1 - i
		s.below[i], s.put[i] = accrue(s.below[i-1], s.put[i-1], s.density[i-1], s.density[i], x[i]-x[i-1])
		s.above[j], s.call[j] = accrue(s.above[j+1], s.call[j+1], s.density[j+1], s.density[j], x[j+1]-x[j])
	}
	return s
}

// accrue carries a tail's probability and option price inwards over a width, on
// which the density goes from outer to inner.
func accrue(mass, price, outer, inner, width float64) (float64, float64) {
	return mass + width*(outer+inner)/2, price + width*(mass+width*(2*outer+inner)*(1.0/6))
}

// tail returns the density at x, and the probability and option price of the
// side away from the forward.
func (s *linearSmile) tail(x float64) (density, mass, price float64) {
	i := vec.Search(x, s.knots)
	if math.IsNaN(x) {
		return x, x, x
	}
	if i == 0 || i == len(s.knots) {
		return 0, 0, 0
	}
	left, right := x-s.knots[i-1], s.knots[i]-x
	density = (s.density[i-1]*right + s.density[i]*left) / (left + right)
	if x < 1 {
		mass, price = accrue(s.below[i-1], s.put[i-1], s.density[i-1], density, left)
	} else {
		mass, price = accrue(s.above[i], s.call[i], s.density[i], density, right)
	}
	return density, mass, price
}

func (s *linearSmile) Prob(x float64) float64 {
	density, _, _ := s.tail(x)
	return density
}

func (s *linearSmile) CDF(x float64) float64 {
	_, mass, _ := s.tail(x)
	if x < 1 {
		return mass
	}
	return 1 - mass
}

func (s *linearSmile) timeValue(strike float64) float64 {
	_, _, price := s.tail(strike)
	return price
}

func (s *linearSmile) Call(strike float64) float64 { return max(1-strike, 0) + s.timeValue(strike) }

func (s *linearSmile) Quantile(p float64) float64 {
	// The quantile lies between two knots, with some mass between it and the one that is nearer its tail.
	var outer, inner int
	var mass float64
	switch {
	case !(p >= 0 && p <= 1):
		return math.NaN()
	case p == 0:
		return 0
	case p == 1:
		return math.Inf(1)
	case p < 0.5:
		inner = sort.SearchFloat64s(s.below, p)
		outer = inner - 1
		mass = p - s.below[outer]
	default:
		outer = sort.Search(len(s.above), func(i int) bool { return s.above[i] < 1-p })
		inner = outer - 1
		mass = 1 - p - s.above[outer]
	}

	// Over a distance d the density goes linearly from start to end. So mass = d·(start + end)/2,
	// and end² = start² + 2·mass·slope.
	width := s.knots[inner] - s.knots[outer]
	start := s.density[outer]
	end := math.Sqrt(max(start*start+2*mass*(s.density[inner]-start)/math.Abs(width), 0))
	return s.knots[outer] + math.Copysign(min(2*mass/(start+end), math.Abs(width)), width)
}
