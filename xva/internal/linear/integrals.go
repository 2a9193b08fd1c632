package linear

import (
	"math"
	"sort"

	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// requestIntegral asks for that of the factor from today to a time, which an overnight rate compounds.
func (f *Fixings) requestIntegral(t float64) { f.integrals[t] = blend{} }

func (f *Fixings) integralOn(date int, t float64) source {
	return source{date: date, row: theIntegral, variance: f.rates.Moments(0, t).IntegralVariance}
}

// planIntegrals returns the number of normals that they need. What the dates on both sides leave open of an integral is one
// hump over the span, so all that fall in it share a normal.
func (f *Fixings) planIntegrals(dates []float64, noise int) (needed int) {
	for t := range f.integrals {
		date := sort.SearchFloat64s(dates, t-scenario.SameTime)
		if dates[date] <= t+scenario.SameTime {
			f.integrals[t] = blend{loadings: []loading{{f.integralOn(date, dates[date]), 1}}}
			continue
		}
		f.integrals[t], needed = f.bridgeIntegral(dates[date-1], t, dates[date], source{date: date, row: noise}), 1
	}
	return needed
}

// bridgeIntegral returns the integral up to a time, given the factor and its integral at both ends of the span.
func (f *Fixings) bridgeIntegral(from, t, to float64, noise source) blend {
	first, second, whole := f.rates.Moments(from, t), f.rates.Moments(t, to), f.rates.Moments(from, to)
	// The surprise in the first part of the integral is regressed on those in the last factor and in the whole integral.
	withFactor := second.Decay * first.Covariance
	withWhole := first.IntegralVariance + second.Duration*first.Covariance
	var onFactor, onWhole float64
	const rounding = 1e-12
	product := whole.Variance * whole.IntegralVariance
	if determinant := product - whole.Covariance*whole.Covariance; determinant > rounding*product {
		onFactor = (withFactor*whole.IntegralVariance - withWhole*whole.Covariance) / determinant
		onWhole = (withWhole*whole.Variance - withFactor*whole.Covariance) / determinant
	}
	return blend{loadings: []loading{
		{f.integralOn(noise.date-1, from), 1 - onWhole},
		{f.integralOn(noise.date, to), onWhole},
		{source{date: noise.date - 1, row: theFactor}, first.Duration - onFactor*whole.Decay - onWhole*whole.Duration},
		{source{date: noise.date, row: theFactor}, onFactor},
		{noise, math.Sqrt(max(first.IntegralVariance-onFactor*withFactor-onWhole*withWhole, 0))},
	}}
}
