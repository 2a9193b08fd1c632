package trade

import (
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

// Claims makes it an xva.Product.
func (f Forward) Claims() (xva.Claims, error) {
	delivery := claim.Delivery{Asset: f.Asset, Time: f.Expiry, Quantity: f.Quantity, Strike: f.Strike}
	return xva.Claims{delivery}, f.validate(check.Finite)
}

// Claims makes it an xva.Product.
func (f FXForward) Claims() (xva.Claims, error) {
	foreign := claim.Delivery{Asset: f.Currency, Time: f.Expiry, Quantity: f.Foreign}
	return xva.Claims{foreign, claim.Cash{Time: f.Expiry, Amount: f.Domestic}}, f.validate()
}

// Claims makes it an xva.Product.
func (c Call) Claims() (xva.Claims, error) { return Forward(c).optionClaims(false) }

// Claims makes it an xva.Product.
func (p Put) Claims() (xva.Claims, error) { return Forward(p).optionClaims(true) }

func (f Forward) optionClaims(put bool) (xva.Claims, error) {
	option := claim.European{Asset: f.Asset, Strike: f.Strike, Expiry: f.Expiry, Quantity: f.Quantity, Put: put}
	return xva.Claims{option}, f.validate(check.Positive)
}

// Claims makes it an xva.Product.
func (b Bermudan) Claims() (xva.Claims, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	right := claim.Right{Short: b.Quantity < 0}
	bought := payoffSign(b.Put) * math.Abs(b.Quantity) // by the holder, on exercise
	for _, t := range b.Dates {
		delivery := claim.Delivery{Asset: b.Asset, Time: t, Quantity: bought, Strike: b.Strike}
		right.Exercises = append(right.Exercises, claim.Exercise{Time: t, Into: []claim.Claim{delivery}})
	}
	return xva.Claims{right}, nil
}

// Claims makes it an xva.Product.
func (w Swap) Claims() (xva.Claims, error) {
	if err := w.validate(); err != nil {
		return nil, err
	}
	// There is one claim for each period, and each leg may have a stub.
	life := w.Maturity - max(w.Start, 0)
	claims := make(xva.Claims, 0, int(life/w.fixedPeriod()+life/w.floatingPeriod())+2)
	interest := func(p period, rate float64) claim.Cash {
		return claim.Cash{Time: p.end, Amount: w.Notional * rate * (p.end - p.start), Settled: true}
	}
	for p := range w.periods(w.fixedPeriod(), 0) {
		claims = append(claims, interest(p, -w.FixedRate))
	}
	for p := range w.periods(w.floatingPeriod(), 0) {
		if w.isFixed(p) {
			claims = append(claims, interest(p, *w.Fixing))
		} else {
			claims = append(claims, claim.Coupon{Start: p.start, End: p.end, Notional: w.Notional})
		}
	}
	return claims, nil
}

// Claims makes it an xva.Product.
func (o Swaption) Claims() (xva.Claims, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	swap, err := o.Swap.Claims()
	right := claim.Right{Exercises: []claim.Exercise{{Time: o.Swap.Start, Into: swap}}, Short: o.Short}
	if o.Physical {
		right.Settlement = claim.Physical
	}
	return xva.Claims{right}, err
}
