package black

import (
	"math"

	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
)

// TimeValue returns Black's price less the intrinsic value.
func TimeValue(forward, strike, deviation float64) float64 {
	if deviation == 0 || forward <= 0 || strike <= 0 {
		return 0
	}
	return min(forward, strike) * share(logDistance(forward, strike), deviation)
}

// logDistance returns |log F/K|, accurately near the money and without overflow far from it.
func logDistance(forward, strike float64) float64 {
	lo, hi := min(forward, strike), max(forward, strike)
	excess := (hi - lo) / lo
	if !math.IsInf(excess, 1) {
		return math.Log1p(excess)
	}
	return math.Log(hi) - math.Log(lo)
}

// share returns the time value as a share of its upper bound, at a distance
// |log F/K| from the money. With a = distance/deviation and t = deviation/2, it is
//
//	φ(a − t)·(Mills(a − t) − Mills(a + t))
func share(distance, deviation float64) float64 {
	// Under these the two ratios nearly cancel, and their series is exact by the last order.
	const smallT, nearMoney, lastOrder = 0.25, 2, 24
	a, t := distance/deviation, deviation/2
	density := special.NormalPDF(a - t)
	switch {
	case t < smallT && distance < nearMoney && density > 0:
		// Mills(a−t) − Mills(a+t) by its series in t, whose coefficients are the
		// moments ∫ sⁿ exp(−as − s²/2) ds.
		even, odd := special.Mills(a), special.MillsSlope(a)
		sum, power := 0.0, deviation
		for n := 1.0; n < lastOrder; n += 2 {
			sum += odd * power
			even = n*even - a*odd
			odd = (n+1)*odd - a*even
			power *= t * t / ((n + 1) * (n + 2))
		}
		return density * sum
	case a > t:
		return density * (special.Mills(a-t) - special.Mills(a+t))
	}
	// Here Mills(a − t) could overflow.
	return special.NormalCDF(t-a) - density*special.Mills(a+t)
}

// Deviation inverts TimeValue, for a time value in [0, min(forward, strike)).
func Deviation(forward, strike, timeValue float64) (float64, error) {
	distance, target := logDistance(forward, strike), timeValue/min(forward, strike)
	if target <= 0 {
		return 0, nil
	}
	// The first term is nearly right at the money, and the second far from it.
	guess := special.RootTwoPi*target + distance/math.Sqrt(1-2*math.Log(target))
	return invert(func(s float64) float64 { return share(distance, s) }, target, guess)
}

// Vega returns the derivative of the price in the deviation.
func Vega(forward, strike, deviation float64) float64 {
	return min(forward, strike) * special.NormalPDF(logDistance(forward, strike)/deviation-deviation/2)
}

// NormalTimeValue returns Bachelier's time value at a distance |F − K|.
func NormalTimeValue(distance, deviation float64) float64 {
	d := distance / deviation
	const underflow = 40 // of the normal density
	if !(d < underflow) {
		return 0
	}
	return deviation * special.NormalPDF(d) * special.MillsSlope(d)
}

// NormalDeviation inverts NormalTimeValue.
func NormalDeviation(distance, timeValue float64) (float64, error) {
	if timeValue <= 0 {
		return 0, nil
	}
	guess := special.RootTwoPi*timeValue + distance/3
	return invert(func(s float64) float64 { return NormalTimeValue(distance, s) }, timeValue, guess)
}

// invert finds the deviation of a target price. It compares logarithms, since prices span many orders.
func invert(price func(deviation float64) float64, target, guess float64) (float64, error) {
	return solve.Root(func(s float64) float64 {
		if s == 0 {
			return math.Inf(-1)
		}
		return math.Log(price(s) / target)
	}, guess, guess/4, 0, math.Inf(1))
}
