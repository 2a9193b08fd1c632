package scenario

import (
	"math"

	"github.com/riskmc/riskmc/mc"
)

// Accrual is the times of a coupon's interest, as in claim.Coupon.
type Accrual struct {
	Fixing, Start, End, Pay float64
	Overnight               bool
}

// IsNatural reports whether the interest is paid as its period ends. Its value then needs no model.
func (a Accrual) IsNatural() bool { return math.Abs(a.Pay-a.End) <= SameTime }

// Convexity returns the logarithm of the factor by which a growth that is still unknown at time t is worth more than
// its forward value, because it is not paid as its period ends.
func (a Accrual) Convexity(rates mc.GaussianRate, t float64) float64 {
	switch {
	case a.IsNatural():
		return 0
	case a.Overnight && t < a.End:
		// −(the duration of the delay)·Cov(the integral of x over the period, x at its end)
		start := max(a.Start, t)
		before, period := rates.Moments(t, start), rates.Moments(start, a.End)
		delay := rates.Moments(a.End, max(a.Pay, a.End)).Duration
		covariance := period.Covariance + period.Duration*period.Decay*before.Variance
		return -delay * covariance
	case !a.Overnight && t < a.Fixing:
		// Cov(the log growth, the log of the bond for the payment over that for the end), both at the fixing
		start, end, pay := a.Durations(rates)
		return (end - start) * (end - pay) * rates.Moments(t, a.Fixing).Variance
	}
	return 0
}

// Durations returns those of the bonds for the start, the end and the payment, as seen at the fixing.
func (a Accrual) Durations(rates mc.GaussianRate) (start, end, pay float64) {
	if a.Start > a.Fixing {
		start = rates.Moments(a.Fixing, a.Start).Duration
	}
	end = rates.Moments(a.Fixing, a.End).Duration
	if a.IsNatural() {
		return start, end, end
	}
	return start, end, rates.Moments(a.Fixing, max(a.Pay, a.Fixing)).Duration
}
