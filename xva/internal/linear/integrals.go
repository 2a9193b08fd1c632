package linear

import (
	"cmp"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// An overnight rate compounds the factor's integral. Against a term rate it is a small difference of the two, so where
// there are any integrals, both come from one Gaussian bridge that knows both on the dates around it.

// requestIntegral asks for that of the factor from today to a time.
func (f *Fixings) requestIntegral(t, weight float64) { f.integralWeights[t] += weight }

// reading is the factor, or its integral, at a time.
type reading struct {
	time, weight float64
	row          int // theFactor or theIntegral
}

func (f *Fixings) sourceOn(date int, t float64, row int) source {
	s := source{date: date, row: row}
	if row == theIntegral {
		s.variance = f.rates.Moments(0, t).IntegralVariance
	}
	return s
}

func (f *Fixings) set(r reading, b blend) {
	if r.row == theFactor {
		f.factors[r.time] = b
	} else {
		f.integrals[r.time] = b
	}
}

// planJointly returns the number of normals that a span needs.
func (f *Fixings) planJointly(dates []float64) (noise int) {
	f.factors, f.integrals = map[float64]blend{}, map[float64]blend{}
	var readings []reading
	for t, weight := range f.factorWeights {
		readings = append(readings, reading{t, weight, theFactor})
	}
	for t, weight := range f.integralWeights {
		readings = append(readings, reading{t, weight, theIntegral})
	}
	slices.SortFunc(readings, func(a, b reading) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.row, b.row))
	})
	for len(readings) > 0 {
		r := readings[0]
		date := sort.SearchFloat64s(dates, r.time-scenario.SameTime)
		onDate := dates[date] - scenario.SameTime
		inside := sort.Search(len(readings), func(i int) bool { return readings[i].time >= onDate })
		if inside == 0 { // the reading is on the date itself
			f.set(r, blend{loadings: []loading{{f.sourceOn(date, dates[date], r.row), 1}}})
			readings = readings[1:]
			continue
		}
		noise = max(noise, f.bridgeJointly(readings[:inside], date, dates[date-1], dates[date]))
		readings = readings[inside:]
	}
	return noise
}

// bridgeJointly plans the readings inside the span that ends on a date. It returns its number of normals.
func (f *Fixings) bridgeJointly(inside []reading, date int, from, to float64) int {
	n := len(inside)
	atEnd := []reading{{time: to, row: theFactor}, {time: to, row: theIntegral}} // at n and n + 1
	span := newSpan(f.rates, from, slices.Concat(inside, atEnd))

	// Each reading's surprise is regressed on uncorrelated sums of them: first those at the end, then a few that the
	// noise draws.
	onFactor, factorScale := span.regressOn(span.only(n))
	var factorInIntegral float64
	if onFactor != nil {
		factorInIntegral = onFactor[n+1]
	}
	onIntegral, integralScale := span.regressOn(span.only(n + 1))
	onNoise := span.regressOnRuns(n)

	// reading = (its mean, given the start) + factor·(the factor's surprise) + integral·(the integral's) + noise,
	// where a surprise is the value at the end less its mean, given the start.
	whole := span.sinceStart[n]
	for i, r := range inside {
		var factor, integral float64 // the weights of their surprises at the end
		if onIntegral != nil {
			integral = onIntegral[i] * integralScale
		}
		if onFactor != nil {
			factor = (onFactor[i] - integral*factorInIntegral) * factorScale
		}
		// The weights, in the reading's mean, of the factor and the integral at the start.
		startFactor, startIntegral := span.sinceStart[i].Decay, 0.0
		if r.row == theIntegral {
			startFactor, startIntegral = span.sinceStart[i].Duration, 1
		}
		b := blend{loadings: []loading{
			{f.sourceOn(date-1, from, theFactor), startFactor - factor*whole.Decay - integral*whole.Duration},
			{f.sourceOn(date-1, from, theIntegral), startIntegral - integral},
			{f.sourceOn(date, to, theFactor), factor},
			{f.sourceOn(date, to, theIntegral), integral},
		}}
		for m, loadings := range onNoise {
			b.loadings = append(b.loadings, loading{source{date: date, row: f.firstNoise + m}, loadings[i]})
		}
		f.set(r, b)
	}
	return len(onNoise)
}
