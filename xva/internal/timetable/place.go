package timetable

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// candidates is the number of times in a stratum at which its averages are sampled. Its date is
// one of them. The number is odd, so that one is the middle.
const candidates = 63

// A proxy is a known function of the time of default, which a set's exposure moves with.
type proxy struct {
	// gaps holds, by stratum and candidate, its value less its average, times the stratum's weight.
	gaps [][candidates]float64
	sum  float64 // of the gaps at the dates chosen so far
}

// newProxy returns a function's proxy, with gaps of about the size 1, or nil if it has none.
func newProxy(b *book, edges []float64, f func(t float64) float64) *proxy {
	p := &proxy{gaps: make([][candidates]float64, len(edges)-1)}
	var squares, size float64
	for k := 0; k < len(p.gaps) && edges[k] < b.horizon; k++ {
		gaps, weight := &p.gaps[k], b.mass(edges[k], edges[k+1])
		for i := range gaps {
			gaps[i] = weight * f(candidate(edges, k, i))
		}
		mean := stat.Mean(gaps[:], nil)
		for i := range gaps {
			gaps[i] -= mean
			squares += gaps[i] * gaps[i]
		}
		size = max(size, math.Abs(mean))
	}
	deviation := math.Sqrt(squares / float64(candidates*len(p.gaps)))
	const rounding = 1e-10
	if !(deviation > rounding*size) {
		return nil
	}
	for k := range p.gaps {
		for i := range p.gaps[k] {
			p.gaps[k][i] /= deviation
		}
	}
	return p
}

func candidate(edges []float64, stratum, i int) float64 {
	return edges[stratum] + (edges[stratum+1]-edges[stratum])*(float64(i)+0.5)/candidates
}

// proxies returns the set's, which vary inside some stratum.
func (b *book) proxies(edges []float64) (proxies []*proxy) {
	terms := b.Terms
	// paid is what we receive between the last margin call and the close-out.
	paid := func(t float64) float64 {
		call, open, closeOut := terms.Period(t)
		if terms.FlowsArePaid {
			open = closeOut
		}
		return b.values[b.after(call)] - b.values[b.after(open)]
	}
	for _, f := range []func(t float64) float64{
		func(t float64) float64 { return b.values[b.after(t-terms.Lag())] },
		func(t float64) float64 { return max(paid(t), 0) },
		func(t float64) float64 { return min(paid(t), 0) },
		func(t float64) float64 { // the market's move since the call
			call, open, _ := terms.Period(t)
			return math.Sqrt(terms.MarginPeriod + open - call)
		},
	} {
		if p := newProxy(b, edges, f); p != nil {
			proxies = append(proxies, p)
		}
	}
	return proxies
}

// place returns a date in each stratum. Each in turn is the one that best cancels the errors that
// the dates so far have made in the integrals of the proxies, and of time itself.
func place(books []*book, edges []float64) (dates []float64) {
	var proxies []*proxy
	for _, b := range books {
		proxies = append(proxies, b.proxies(edges)...)
	}
	var drift float64 // the sum of the dates' distances from their middles, in widths
	for k := range len(edges) - 1 {
		offset := func(i int) float64 { return float64(i-candidates/2) / candidates }
		best, least := candidates/2, math.Inf(1)
		for i := range candidates {
			cost := (drift + offset(i)) * (drift + offset(i))
			for _, p := range proxies {
				cost += (p.sum + p.gaps[k][i]) * (p.sum + p.gaps[k][i])
			}
			if cost < least {
				best, least = i, cost
			}
		}
		drift += offset(best)
		for _, p := range proxies {
			p.sum += p.gaps[k][best]
		}
		dates = append(dates, candidate(edges, k, best))
	}
	return dates
}
