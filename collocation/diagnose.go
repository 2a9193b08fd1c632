package collocation

import (
	"math"

	"github.com/riskmc/riskmc/internal/special"
)

// turns returns the ends of the stretches on which the map is monotone.
func (s *Sampler) turns() []float64 {
	from, to := s.kernel.at(-reach), s.kernel.at(reach)
	if p, ok := s.curve.(polynomial); ok {
		return p.turns(from, to)
	}
	return []float64{from, to}
}

// Monotone returns the likeliest range of the kernel on which the map does not
// decrease, and whether that is all of it. Draws rarer than nine standard
// deviations are not considered.
func (s *Sampler) Monotone() (on Interval, everywhere bool) {
	turns := s.turns()
	mass := func(i Interval) float64 { return s.kernel.cdf(i.Upper) - s.kernel.cdf(i.Lower) }
	from := turns[0]
	for i, to := range turns[1:] {
		if s.At(to) < s.At(turns[i]) {
			from = to
			continue
		}
		run := Interval{from, to}
		if mass(run) >= mass(on) {
			on = run
		}
	}
	return on, on == Interval{turns[0], turns[len(turns)-1]}
}

// CDF returns the probability that a draw is at most y. It is the sampler's own
// law, whether or not the map is monotone.
func (s *Sampler) CDF(y float64) float64 { return s.cdf(s.turns(), y) }

// cdf sums, over the monotone stretches, the probability of the part on which the map is at most y.
func (s *Sampler) cdf(turns []float64, y float64) (p float64) {
	if math.IsNaN(y) || s.curve == nil {
		return math.NaN()
	}
	for i, b := range turns[1:] {
		low, high := turns[i], b
		if s.At(low) > s.At(high) {
			low, high = high, low
		}
		if s.At(low) > y {
			continue
		}
		// Bisection finds the far end of a flat stretch, which a root finder need not.
		edge := low
		const halvings = 100 // past rounding
		for range halvings {
			middle := edge + (high-edge)/2
			if s.At(middle) <= y {
				edge = middle
			} else {
				high = middle
			}
		}
		p += math.Abs(s.kernel.cdf(edge) - s.kernel.cdf(low))
	}
	return min(p, 1)
}

// Errors measures a sampler against its law.
type Errors struct {
	// L2 is the root mean square gap between the map and the exact one.
	L2 float64
	// CDF is the largest gap between the two CDFs.
	CDF float64
}

// Errors inverts the law at a thousand more points, within six standard
// deviations, and compares.
func (s *Sampler) Errors() (e Errors, err error) {
	v, err := newInverter(s.law)
	if err != nil {
		return e, err
	}
	const lastScore, step = 6.0, 0.012
	turns := s.turns()
	y := v.quantile(special.NormalCDF(-lastScore))
	for z := -lastScore; z < lastScore; z += step {
		p := special.NormalCDF(z)
		next := v.quantile(special.NormalCDF(z + step))
		if v.err != nil {
			return Errors{}, v.err
		}
		// L2² = ∫ (map − quantile)²·φ(z) dz
		e.L2 = math.Hypot(e.L2, (s.At(s.kernel.at(z))-y)*math.Sqrt(step*special.NormalPDF(z)))
		// Inside an atom, the law's CDF is not p.
		switch {
		case y == v.Lower && v.Atom > 0:
			e.CDF = max(e.CDF, math.Abs(s.cdf(turns, y)-v.Atom))
		case v.CDF != nil:
			e.CDF = max(e.CDF, math.Abs(s.cdf(turns, y)-v.CDF(y)))
		case y < next: // p should lie between the CDF just below y and that at y
			e.CDF = max(e.CDF, p-s.cdf(turns, y), s.cdf(turns, math.Nextafter(y, math.Inf(-1)))-p)
		}
		y = next
	}
	return e, nil
}
