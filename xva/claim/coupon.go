package claim

import (
	"cmp"

	"github.com/riskmc/riskmc/internal/check"
)

// Coupon pays Notional·I, where I is the interest on 1 from Start to End: the ratio of an index's curve at those times,
// less 1. It is settled before exposure is measured on its date. A coupon whose rate is already fixed is Cash.
type Coupon struct {
	Start, End, Notional float64
	// Index names the curve, which must be of the Currency. Empty means the one that discounts it.
	Index, Currency string
	// The curve is read FixingLag before Start, and the interest is paid PaymentLag after End. Both are in years. A
	// negative PaymentLag pays a rate that is fixed in arrears.
	FixingLag, PaymentLag float64
	// Overnight compounds the rate of each day from Start to End, in place of a fixing.
	Overnight bool
}

// FixedAt returns the time at which the rate is fixed, or starts to compound.
func (c Coupon) FixedAt() float64 { return max(c.Start-c.FixingLag, 0) }

// PaidAt returns the time of the payment.
func (c Coupon) PaidAt() float64 { return c.End + c.PaymentLag }

// Validate reports what is wrong with the terms, if anything.
func (c Coupon) Validate() error {
	isPlain := c.FixingLag >= 0 && c.FixingLag <= c.Start && c.PaymentLag >= 0 && !c.Overnight
	if isPlain && c.Start < c.End && isTime(c.PaidAt()) && check.IsFinite(c.Notional) { // a short cut, as for Cash
		return nil
	}
	if c.Start < 0 {
		return check.Invalid("claim: Start", c.Start, "0 or later; a coupon whose rate is already fixed is Cash")
	}
	// A term rate is known once it is fixed. An overnight rate has no lag, and is known only at its end.
	longestLag := c.Start + rounding
	earliestPayment := c.FixedAt()
	if c.Overnight {
		longestLag = 0
		earliestPayment = c.End
	}
	return cmp.Or(
		checkTime("claim: Start", c.Start),
		checkTime("claim: End", c.End),
		check.Positive("claim: End − Start", c.End-c.Start),
		check.Finite("claim: Notional", c.Notional),
		check.Within("claim: FixingLag", c.FixingLag, 0, longestLag),
		checkTime("claim: End + PaymentLag", c.PaidAt()),
		check.NonNegative("claim: the time from knowing the rate to paying it", c.PaidAt()-earliestPayment+rounding),
	)
}

// Caplet pays Notional·max(I − StrikeInterest, 0), or for a floorlet Notional·max(StrikeInterest − I, 0). The notional,
// the interest I and the time are those of a coupon that is not Overnight.
type Caplet struct {
	Coupon Coupon
	// StrikeInterest is the strike rate times the accrual, such as 0.03·0.25 for 3% over a quarter.
	StrikeInterest float64
	Floor          bool
}

// Validate reports what is wrong with the terms, if anything.
func (c Caplet) Validate() error {
	if c.Coupon.Overnight {
		return check.Invalid("claim: a caplet's Coupon", "Overnight", "one with a term rate")
	}
	return cmp.Or(c.Coupon.Validate(), check.Finite("claim: StrikeInterest", c.StrikeInterest))
}
