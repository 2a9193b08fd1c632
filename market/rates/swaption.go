package rates

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
)

// VolType says what a volatility is that of. Markets quote both, so the zero value is none.
type VolType int

const (
	// Normal is that of the swap rate itself, such as 0.008.
	Normal VolType = iota + 1
	// Lognormal is that of the swap rate plus a shift, as a share of it, such as 0.3.
	Lognormal
)

// Swaption is the quote of an option to enter a swap.
type Swaption struct {
	Swap Swap
	// Expiry is no later than the swap's start.
	Expiry float64
	// Strike is the fixed rate. Nil means at the money.
	Strike *float64
	Vol    float64
	Type   VolType
	Shift  float64
	// Projection, if not nil, replaces that of the Curves. Short swaps are often quoted on another index than long ones.
	Projection market.DiscountCurve
}

// Terms are a swaption's in the market. Of the payer and the receiver, it is the one that is out of the money.
type Terms struct {
	// Option is on the swap rate, and a receiver is a put.
	Option           market.Option
	Forward, Annuity float64
	// Curves are those that give them.
	Curves Curves
}

// Terms validates the quote, and returns them.
func (s Swaption) Terms(c Curves) (Terms, error) {
	if s.Projection != nil {
		c.Projection = s.Projection
	}
	forward, annuity, err := s.Swap.Par(c)
	if err != nil {
		return Terms{}, err
	}
	strike := forward
	if s.Strike != nil {
		strike = *s.Strike
	}
	const rounding = 1e-9 // years
	periods := slices.Concat(s.Swap.Fixed, s.Swap.Floating)
	first := slices.MinFunc(periods, func(a, b Period) int { return cmp.Compare(a.Start, b.Start) })
	err = cmp.Or(
		check.Positive("rates: Expiry", s.Expiry),
		check.Within("rates: Expiry", s.Expiry, 0, first.Start+rounding),
		check.Within("rates: Strike", strike, -1, 1),
		check.Within("rates: Shift", s.Shift, 0, 1),
		s.validateVol(min(forward, strike)),
	)
	option := market.Option{Strike: strike, Expiry: s.Expiry, Put: strike < forward}
	return Terms{Option: option, Forward: forward, Annuity: annuity, Curves: c}, err
}

func (s Swaption) validateVol(lowestRate float64) error {
	// A volatility past these was surely meant in another unit, or as the other type.
	const leastNormal, largestNormal = 1e-5, 0.1
	const leastLognormal, largestLognormal = 0.02, 5
	switch {
	case s.Type == Normal:
		return check.Within("rates: a Normal Vol", s.Vol, leastNormal, largestNormal)
	case s.Type != Lognormal:
		return check.Invalid("rates: Type", s.Type, "Normal or Lognormal")
	case lowestRate+s.Shift <= 0:
		allowed := fmt.Sprintf("over %.4g, for a Lognormal quote on this rate and strike", -lowestRate)
		return check.Invalid("rates: Shift", s.Shift, allowed)
	}
	return check.Within("rates: a Lognormal Vol", s.Vol, leastLognormal, largestLognormal)
}

// Price returns today's, on a notional of 1, of the option in its Terms.
func (s Swaption) Price(c Curves) (float64, error) {
	t, err := s.Terms(c)
	if err != nil {
		return 0, err
	}
	formula := market.Option.Bachelier
	if s.Type == Lognormal {
		formula = market.Option.Black
	}
	t.Option.Strike += s.Shift
	price, err := formula(t.Option, t.Forward+s.Shift, s.Vol)
	return t.Annuity * price, err
}

// ImpliedVol returns the Vol that would give a Price.
func (s Swaption) ImpliedVol(c Curves, price float64) (float64, error) {
	t, err := s.Terms(c)
	if err != nil {
		return 0, err
	}
	inverse := market.Option.BachelierVol
	if s.Type == Lognormal {
		inverse = market.Option.BlackVol
	}
	t.Option.Strike += s.Shift
	return inverse(t.Option, t.Forward+s.Shift, price/t.Annuity)
}
