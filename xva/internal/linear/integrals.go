package linear

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/mc"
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
	for t, weight := range f.weights {
		readings = append(readings, reading{t, weight, theFactor})
	}
	for t, weight := range f.integralWeights {
		readings = append(readings, reading{t, weight, theIntegral})
	}
	slices.SortFunc(readings, func(a, b reading) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.row, b.row)) })
	for len(readings) > 0 {
		r := readings[0]
		date := sort.SearchFloat64s(dates, r.time-scenario.SameTime)
		inside := sort.Search(len(readings), func(i int) bool { return readings[i].time >= dates[date]-scenario.SameTime })
		if inside == 0 {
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
	span := newSpan(f.rates, from, slices.Concat(inside, []reading{{time: to, row: theFactor}, {time: to, row: theIntegral}}))
	unit := func(i int) []float64 {
		direction := make([]float64, n+2)
		direction[i] = 1
		return direction
	}
	// Each reading's surprise is regressed on uncorrelated sums of them: first those at the end, then a few that the noise draws.
	onFactor, factorScale := span.regressOn(unit(n))
	var factorInIntegral float64
	if onFactor != nil {
		factorInIntegral = onFactor[n+1]
	}
	onIntegral, integralScale := span.regressOn(unit(n + 1))
	var onNoise [][]float64
	runs := min(n, mostJointNormals)
	for run := range runs {
		first, end := run*n/runs, (run+1)*n/runs
		direction := unit(first)
		for i := first; i < end && end-first > 1; i++ {
			direction[i] = inside[i].weight
		}
		if loadings, _ := span.regressOn(direction); loadings != nil {
			onNoise = append(onNoise, loadings)
		}
	}

	whole := span.sinceStart[n]
	for i, r := range inside {
		var factor, integral float64 // the weights of their surprises at the end
		if onIntegral != nil {
			integral = onIntegral[i] * integralScale
		}
		if onFactor != nil {
			factor = (onFactor[i] - integral*factorInIntegral) * factorScale
		}
		firstFactor, firstIntegral := span.sinceStart[i].Decay, 0.0
		if r.row == theIntegral {
			firstFactor, firstIntegral = span.sinceStart[i].Duration, 1
		}
		b := blend{loadings: []loading{
			{f.sourceOn(date-1, from, theFactor), firstFactor - factor*whole.Decay - integral*whole.Duration},
			{f.sourceOn(date-1, from, theIntegral), firstIntegral - integral},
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

// mostJointNormals keeps two quarters of overnight coupons against term ones exact.
const mostJointNormals = 6

// span is the joint law of the surprises in some readings, from a time on.
type span struct {
	readings                []reading
	sinceStart, sinceBefore []mc.RateMoments
	// explained holds the covariances of the readings with each standard normal that they have been regressed on.
	explained [][]float64
}

func newSpan(rates mc.GaussianRate, from float64, readings []reading) *span {
	s, before := &span{readings: readings}, from
	for _, r := range readings {
		s.sinceStart = append(s.sinceStart, rates.Moments(from, r.time))
		s.sinceBefore, before = append(s.sinceBefore, rates.Moments(before, r.time)), r.time
	}
	return s
}

// own returns the covariances of a reading with the factor and with the integral at its own time.
func (s *span) own(i int) (withFactor, withIntegral float64) {
	m := s.sinceStart[i]
	if s.readings[i].row == theFactor {
		return m.Variance, m.Covariance
	}
	return m.Covariance, m.IntegralVariance
}

// covariances returns that of each reading with a weighted sum of them.
func (s *span) covariances(weights []float64) []float64 {
	all := make([]float64, len(weights))
	var factor, integral float64 // their covariances with the sum so far
	for i, r := range s.readings {
		step := s.sinceBefore[i]
		withFactor, withIntegral := s.own(i)
		factor, integral = step.Decay*factor+weights[i]*withFactor, integral+step.Duration*factor+weights[i]*withIntegral
		all[i] = factor
		if r.row == theIntegral {
			all[i] = integral
		}
	}
	factor, integral = 0, 0 // now their weights in the later readings
	for i, r := range slices.Backward(s.readings) {
		withFactor, withIntegral := s.own(i)
		all[i] += factor*withFactor + integral*withIntegral
		if r.row == theFactor {
			factor += weights[i]
		} else {
			integral += weights[i]
		}
		factor = s.sinceBefore[i].Decay*factor + s.sinceBefore[i].Duration*integral
	}
	return all
}

// regressOn returns the readings' loadings on what is still unexplained of a weighted sum of them, and the scale that makes
// that a standard normal. The loadings are nil if nothing is left.
func (s *span) regressOn(weights []float64) (loadings []float64, scale float64) {
	loadings = s.covariances(weights)
	whole := floats.Dot(weights, loadings)
	for _, earlier := range s.explained {
		floats.AddScaled(loadings, -floats.Dot(weights, earlier), earlier)
	}
	const rounding = 1e-11
	variance := floats.Dot(weights, loadings)
	if !(variance > rounding*whole) {
		return nil, 0
	}
	scale = 1 / math.Sqrt(variance)
	floats.Scale(scale, loadings)
	s.explained = append(s.explained, loadings)
	return loadings, scale
}
