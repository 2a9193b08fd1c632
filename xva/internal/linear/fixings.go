package linear

import (
	"maps"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Fixings gives the rates' factor at times that need not be simulated.
//
// Between two simulated dates the factor is a Gaussian bridge: a blend of its values on
// both, plus noise of its own. That noise can be most of the risk of a hedged book, so it
// is kept, in a few independent normals for each span. With as many normals as fixings, each
// fixing is exact. With fewer, each normal makes exact the sum of the coupons over one run of them.
type Fixings struct {
	rates         mc.GaussianRate
	factorWeights map[float64]float64 // by time: what a unit of the factor is worth to the coupons
	factors       map[float64]blend   // by time, once they are planned
	// These are the same for the factor's integral from today.
	integralWeights map[float64]float64
	integrals       map[float64]blend
	firstNoise      int // of the normals of a date, the first that is this currency's
}

// normalsFor returns the number of normals that a span draws for its fixings. When those are
// many, a run that is partly paid is a small part of the whole, so fewer runs will do.
func normalsFor(fixings int) int {
	const most, many, forMany = 4, 32, 2
	if fixings > many {
		return forMany
	}
	return min(fixings, most)
}

// NewFixings returns those of a netting set, in one currency.
func NewFixings(rates mc.GaussianRate) *Fixings {
	return &Fixings{rates: rates, factorWeights: map[float64]float64{}, integralWeights: map[float64]float64{}}
}

// request asks for the factor at a time. The weight is what a unit of it is worth to the caller.
func (f *Fixings) request(t, weight float64) { f.factorWeights[t] += weight }

// Plan places the fixings among the simulation's dates. It takes the normals of each date from
// one on, and returns the number that must then be drawn.
func (f *Fixings) Plan(dates []float64, firstNoise int) int {
	f.firstNoise = firstNoise
	if len(f.integralWeights) > 0 {
		return firstNoise + f.planJointly(dates)
	}
	return firstNoise + f.planFactors(dates)
}

// planFactors plans the fixings span by span, when no integral is needed. It returns the most normals of any span.
func (f *Fixings) planFactors(dates []float64) (noise int) {
	f.factors = make(map[float64]blend, len(f.factorWeights))
	times := slices.Sorted(maps.Keys(f.factorWeights))
	for len(times) > 0 {
		date := sort.SearchFloat64s(dates, times[0]-scenario.SameTime)
		inside := sort.SearchFloat64s(times, dates[date]-scenario.SameTime)
		if inside == 0 { // the fixing is on the date itself
			f.factors[times[0]] = blend{loadings: []loading{{source{date: date, row: theFactor}, 1}}}
			times = times[1:]
			continue
		}
		noise = max(noise, f.bridge(times[:inside], date, dates[date-1], dates[date]))
		times = times[inside:]
	}
	return noise
}

// link is the law of the factor at one fixing, given it at the fixing before and at the end
// of the span: before·x(before) + end·x(end) + shift + deviation·(a standard normal).
type link struct{ before, end, shift, deviation float64 }

func (f *Fixings) link(before, t, end float64) link {
	first, second := f.rates.Moments(before, t), f.rates.Moments(t, end)
	endVariance := second.Decay*second.Decay*first.Variance + second.Variance
	if endVariance == 0 {
		return link{before: first.Decay}
	}
	// gain = Cov(x(t), x(end))/Var(x(end)), given x(before)
	gain := second.Decay * first.Variance / endVariance
	// The noise is drawn without regard to the path's discount factor, with which it should
	// be correlated. Shifting it by their covariance leaves every discounted mean right.
	withIntegral := first.Covariance + first.Variance*second.Duration
	return link{
		before:    first.Decay * (1 - gain*second.Decay),
		end:       gain,
		shift:     gain*f.rates.Moments(before, end).Covariance - withIntegral,
		deviation: math.Sqrt(first.Variance * second.Variance / endVariance),
	}
}

// bridge plans the fixings inside the span that ends on a date. It returns its number of normals.
func (f *Fixings) bridge(times []float64, date int, from, to float64) int {
	links := make([]link, len(times))
	for j, t := range times {
		links[j] = f.link(from, t, to)
		from = t
	}
	modes := f.modes(times, links)

	// Every blend loads on the factor at both ends of the span, and then on each mode's normal.
	const atEnd, firstMode = 1, 2 // indexes of loadings
	last := blend{loadings: []loading{
		{source{date: date - 1, row: theFactor}, 1},
		{source{date: date, row: theFactor}, 0},
	}}
	for m := range modes {
		last.loadings = append(last.loadings, loading{source{date: date, row: f.firstNoise + m}, 0})
	}
	room := make([]loading, len(links)*len(last.loadings))
	for j, l := range links {
		// next = before·last + end·x(end) + shift + deviation·Σ mode[j]·(the mode's normal)
		next := blend{l.before*last.shift + l.shift, room[j*len(last.loadings):][:len(last.loadings)]}
		copy(next.loadings, last.loadings)
		for i := range next.loadings {
			next.loadings[i].weight *= l.before
		}
		next.loadings[atEnd].weight += l.end
		for m, mode := range modes {
			next.loadings[firstMode+m].weight += l.deviation * mode[j]
		}
		f.factors[times[j]] = next
		last = next
	}
	return len(modes)
}

// modes returns orthonormal combinations of the links' normals. They span the weighted sums
// of the factor over a few runs of the fixings.
func (f *Fixings) modes(times []float64, links []link) (modes [][]float64) {
	runs := normalsFor(len(times))
	for run := range runs {
		from, to := run*len(times)/runs, (run+1)*len(times)/runs
		mode := make([]float64, len(times))
		var later float64 // the derivative of the run's sum in the factor at fixing j
		for j := to - 1; j >= 0; j-- {
			if to-from == 1 && j == from {
				later = 1 // one fixing alone is exact, whatever its weight
			} else if j >= from {
				later += f.factorWeights[times[j]]
			}
			mode[j] = later * links[j].deviation
			later *= links[j].before
		}
		// Gram-Schmidt: keep what the earlier modes do not span.
		size := floats.Norm(mode, 2)
		for _, earlier := range modes {
			floats.AddScaled(mode, -floats.Dot(mode, earlier), earlier)
		}
		const spanned = 1e-7 // what is left of a mode, under which the others span it
		left := floats.Norm(mode, 2)
		if left > spanned*size {
			floats.Scale(1/left, mode)
			modes = append(modes, mode)
		}
	}
	return modes
}
