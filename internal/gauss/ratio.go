package gauss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
)

// Driver is a Brownian motion that moves the logarithm of a ratio of prices.
type Driver struct {
	// Sign is 1 or −1.
	Sign float64
	// Vol is smooth between the Breaks.
	Vol    func(t float64) float64
	Breaks []float64
	// Move is nil if the driver moves the logarithm itself. Otherwise it moves a short rate, whose integral does that.
	// Move then returns what a unit of the rate at one time leaves of itself by another, and adds to its integral.
	Move func(from, to float64) (decay, duration float64)
}

// mostRates is one for each side of a ratio.
const mostRates = 2

// Ratio is the ratio of two prices. At most two of its drivers move rates.
type Ratio struct {
	Drivers     []Driver
	Correlation func(i, j int) float64
}

// matrix acts on the state: the logarithm, and then the rates.
type matrix [1 + mostRates][1 + mostRates]float64

// Span is how the state moves over a period: by a linear map, plus noise of some covariance.
type Span struct {
	durations, decays [mostRates]float64 // the durations have the drivers' signs
	noise             matrix
}

// Variance returns the variance of the logarithm at the end, given the state at the start.
func (s *Span) Variance() float64 { return max(s.noise[0][0], 0) }

// Empty returns the span of no time.
func Empty() Span { return Span{decays: [mostRates]float64{1, 1}} }

// Extend makes the span last over the next one too.
func (s *Span) Extend(next *Span) {
	// noise = A·noise·Aᵀ + next's, where A adds the rates' integrals to the logarithm, and decays them
	n := &s.noise
	for r, duration := range next.durations {
		for j := range n {
			n[0][j] += duration * n[1+r][j]
			n[1+r][j] *= next.decays[r]
		}
	}
	for r, duration := range next.durations {
		for i := range n {
			n[i][0] += duration * n[i][1+r]
			n[i][1+r] *= next.decays[r]
		}
		s.durations[r] += s.decays[r] * duration
		s.decays[r] *= next.decays[r]
	}
	for i := range n {
		for j := range n {
			n[i][j] += next.noise[i][j]
		}
	}
}

// Over returns the span of a period.
func (r Ratio) Over(from, to float64) Span {
	// The volatilities are smooth between these ends.
	ends := []float64{to}
	for _, d := range r.Drivers {
		first, _ := slices.BinarySearch(d.Breaks, from)
		last, _ := slices.BinarySearch(d.Breaks, to)
		ends = append(ends, d.Breaks[first:last]...)
	}
	slices.Sort(ends)
	whole := Empty()
	for _, end := range ends {
		if end <= from {
			continue
		}
		panels := r.panels(from, end)
		for k := range panels {
			width := (end - from) / float64(panels)
			panel := r.smooth(from+float64(k)*width, from+float64(k+1)*width)
			whole.Extend(&panel)
		}
		from = end
	}
	return whole
}

// panels returns the number of equal parts of a period over which no rate grows or decays more than e-fold.
func (r Ratio) panels(from, to float64) int {
	const most = 1e5 // the fastest reversion, over the longest time
	count := 1.0
	for _, d := range r.Drivers {
		if d.Move != nil {
			decay, duration := d.Move(from, to)
			// (1 − decay)/duration is the speed of reversion.
			count = max(count, math.Abs(1-decay)/duration*(to-from))
		}
	}
	if !(count < most) {
		return most
	}
	return int(math.Ceil(count))
}

// smooth is Over for one panel.
func (r Ratio) smooth(from, to float64) Span {
	const nodes = 7 // which reach rounding on a panel
	var times, weights [nodes]float64
	quad.Legendre{}.FixedLocations(times[:], weights[:], from, to)
	s := Empty()
	rate := 0
	for _, d := range r.Drivers {
		if d.Move != nil {
			decay, duration := d.Move(from, to)
			s.decays[rate] = decay
			s.durations[rate] = d.Sign * duration
			rate++
		}
	}
	// noise = ∫ Σ ρ(a,b)·effect(a,t)·effect(b,t)ᵀ dt, over pairs of drivers a and b
	for k, t := range times {
		effects := r.effects(t, to)
		for a, first := range effects {
			for b, second := range effects {
				weight := weights[k]
				if a != b {
					weight *= r.Correlation(a, b)
				}
				for i := range s.noise {
					for j := range s.noise {
						s.noise[i][j] += weight * first[i] * second[j]
					}
				}
			}
		}
	}
	return s
}

// effects returns what a unit move of each driver at one time has done to the state by another.
func (r Ratio) effects(t, end float64) [][1 + mostRates]float64 {
	effects := make([][1 + mostRates]float64, len(r.Drivers))
	rate := 0
	for i, d := range r.Drivers {
		vol := d.Vol(t)
		effects[i][0] = d.Sign * vol
		if d.Move != nil {
			decay, duration := d.Move(t, end)
			rate++
			effects[i][0] *= duration
			effects[i][rate] = vol * decay
		}
	}
	return effects
}
