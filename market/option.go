package market

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
)

// Option is a European call or put. The prices that its methods take and return
// are not discounted.
type Option struct {
	Strike, Expiry float64
	Put            bool
}

// Intrinsic returns the option's payoff if the asset ends at the forward.
func (o Option) Intrinsic(forward float64) float64 {
	if o.Put {
		return max(o.Strike-forward, 0)
	}
	return max(forward-o.Strike, 0)
}

// Black returns the price under a lognormal volatility.
func (o Option) Black(forward, vol float64) (float64, error) {
	err := cmp.Or(
		o.validate(forward, check.NonNegative),
		check.NonNegative("market: volatility", vol),
	)
	if err != nil {
		return 0, err
	}
	return o.Intrinsic(forward) + black.TimeValue(forward, o.Strike, vol*math.Sqrt(o.Expiry)), nil
}

// Bachelier returns the price under a normal volatility.
func (o Option) Bachelier(forward, vol float64) (float64, error) {
	err := cmp.Or(
		o.validate(forward, check.Finite),
		check.NonNegative("market: volatility", vol),
	)
	if err != nil {
		return 0, err
	}
	price := o.Intrinsic(forward) + black.NormalTimeValue(math.Abs(forward-o.Strike), vol*math.Sqrt(o.Expiry))
	return price, check.Finite("market: the price", price)
}

// BlackVol returns the lognormal volatility of a price, to machine precision.
// A price at the intrinsic value, within rounding, gives 0. One that no
// volatility reaches gives a *BoundError.
func (o Option) BlackVol(forward, price float64) (float64, error) {
	timeValue, err := o.timeValue(forward, price, check.Positive)
	if err != nil {
		return 0, err
	}
	ceiling := min(forward, o.Strike)
	if timeValue >= ceiling {
		return 0, &BoundError{Price: price, Bound: o.Intrinsic(forward) + ceiling, Err: ErrAboveMaximum}
	}
	deviation, err := black.Deviation(forward, o.Strike, timeValue)
	return deviation / math.Sqrt(o.Expiry), err
}

// BachelierVol is BlackVol for the normal volatility.
func (o Option) BachelierVol(forward, price float64) (float64, error) {
	timeValue, err := o.timeValue(forward, price, check.Finite)
	if err != nil {
		return 0, err
	}
	deviation, err := black.NormalDeviation(math.Abs(forward-o.Strike), timeValue)
	return deviation / math.Sqrt(o.Expiry), err
}

// validate holds the forward and the strike to a rule, which depends on the formula.
func (o Option) validate(forward float64, rule func(string, float64) error) error {
	return cmp.Or(
		rule("market: forward", forward),
		rule("market: Strike", o.Strike),
		check.NonNegative("market: Expiry", o.Expiry),
	)
}

// timeValue returns a price less the intrinsic value.
func (o Option) timeValue(forward, price float64, rule func(string, float64) error) (float64, error) {
	err := cmp.Or(
		o.validate(forward, rule),
		check.Positive("market: Expiry", o.Expiry),
		check.Finite("market: price", price),
	)
	if err != nil {
		return 0, err
	}
	intrinsic := o.Intrinsic(forward)
	const epsilon = 0x1p-52
	rounding := epsilon * max(math.Abs(forward), math.Abs(o.Strike)) // of forward − strike
	if intrinsic > 0 && math.Abs(price-intrinsic) <= rounding {
		return 0, nil
	}
	if price < intrinsic {
		return 0, &BoundError{Price: price, Bound: intrinsic, Err: ErrBelowIntrinsic}
	}
	return price - intrinsic, nil
}

// The two ways in which a price can have no implied volatility. The maximum is
// the forward for a call, and the strike for a put.
var (
	ErrBelowIntrinsic = errors.New("below the intrinsic value")
	ErrAboveMaximum   = errors.New("at or above the greatest possible value")
)

// BoundError reports a price outside the no-arbitrage bounds. It matches its Err
// and riskmc.ErrInvalid.
type BoundError struct {
	Price, Bound float64
	Err          error // ErrBelowIntrinsic or ErrAboveMaximum
}

func (e *BoundError) Error() string {
	return fmt.Sprintf("market: price %v is %v, %v", e.Price, e.Err, e.Bound)
}

// Unwrap returns the errors that e matches.
func (e *BoundError) Unwrap() []error { return []error{e.Err, check.ErrInvalid} }
