package trade

import (
	"cmp"
	"fmt"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

// Leg is a strip of coupons in one currency. Each is notional·accrual·(Rate + Gearing·the index's rate).
type Leg struct {
	// Currency is empty for the job's own.
	Currency string
	Schedule dates.Schedule
	// Notional is positive if we receive the coupons.
	Notional float64
	// Notionals, in its place, gives one to each period of the schedule, past ones too. The last also holds after its
	// own.
	Notionals []float64
	// Rate is the fixed rate, or the spread over the Index. It is simple, and is not compounded with an overnight rate.
	Rate float64
	// Index is nil for a fixed leg.
	Index *Index
	// Gearing multiplies the index's rate. Zero means 1.
	Gearing float64
	// InitialExchange lends the first notional at the start. FinalExchange pays it back as it falls, and the rest at
	// the end.
	InitialExchange, FinalExchange bool
}

// accruing is a period of a leg, with its notional.
type accruing struct {
	dates.Period
	notional float64
}

func (l Leg) periods() ([]accruing, error) {
	periods, err := l.Schedule.Periods()
	err = cmp.Or(err,
		check.Finite("trade: Notional", l.Notional),
		check.Each("trade: Notionals", l.Notionals, check.Finite),
		check.Within("trade: the number of Notionals", len(l.Notionals), 0, len(periods)),
		check.Within("trade: Rate", l.Rate, -1, 1),
		check.Finite("trade: Gearing", l.Gearing),
	)
	switch {
	case err != nil:
		return nil, err
	case l.Notional != 0 && len(l.Notionals) > 0:
		return nil, check.Invalid("trade: Notional", l.Notional, "0, beside Notionals")
	case l.Gearing != 0 && l.Index == nil:
		return nil, check.Invalid("trade: Gearing", l.Gearing, "0, on a leg with no Index")
	}
	all := make([]accruing, len(periods))
	notional := l.Notional
	for i, p := range periods {
		if i < len(l.Notionals) {
			notional = l.Notionals[i]
		}
		all[i] = accruing{p, notional}
	}
	return all, nil
}

// resolver turns a leg's periods into claims, as of a day.
type resolver struct {
	Leg
	today time.Time
	// earliestFixing is a time before which no rate is read: that of the exercise that delivers the leg.
	earliestFixing float64
	claims         xva.Claims
}

func (r *resolver) time(date time.Time) float64 { return market.YearFraction(r.today, date) }

// pay adds a known amount, unless it has been paid. One that is due today has.
func (r *resolver) pay(date time.Time, amount float64) {
	if amount != 0 && date.After(r.today) {
		r.claims = append(r.claims, claim.Cash{Time: r.time(date), Amount: amount, Currency: r.Currency, Settled: true})
	}
}

// add adds the coupons and exchanges of some periods, which run to the leg's end.
func (r *resolver) add(periods []accruing) error {
	for i, p := range periods {
		if i == 0 && r.InitialExchange {
			r.pay(p.Start, -p.notional)
		}
		if r.FinalExchange {
			repaid := p.notional
			if i+1 < len(periods) {
				repaid -= periods[i+1].notional
			}
			r.pay(p.Pay, repaid)
		}
		if err := r.addCoupon(p); err != nil {
			return err
		}
	}
	return nil
}

// addCoupon adds a period's, unless it has been paid: cash for what is known, and a claim.Coupon for the rest.
func (r *resolver) addCoupon(p accruing) (err error) {
	if !p.Pay.After(r.today) {
		return nil
	}
	var rate floatingRate
	if r.Index != nil {
		rate, err = r.floating(p.Period)
		if err != nil {
			return err
		}
	}
	gearing := cmp.Or(r.Gearing, 1)
	r.pay(p.Pay, p.notional*p.Accrual*(r.Rate+gearing*rate.known))
	if rate.isOpen() {
		rate.open.Notional *= p.notional * p.Accrual * gearing
		r.claims = append(r.claims, rate.open)
	}
	return nil
}

func newResolver(today time.Time, l Leg) (*resolver, []accruing, error) {
	if today.IsZero() {
		return nil, nil, check.Missing("trade: the valuation date")
	}
	periods, err := l.periods()
	return &resolver{Leg: l, today: dates.Day(today)}, periods, err
}

// DatedSwap is any number of legs: a fixed and a floating one, two floating ones for a basis swap, or legs of two
// currencies.
type DatedSwap struct{ Legs []Leg }

// Resolve returns what is still to be paid after a valuation date, as a trade.
func (s DatedSwap) Resolve(today time.Time) (xva.Claims, error) {
	if len(s.Legs) == 0 {
		return nil, check.Missing("trade: Legs")
	}
	claims := xva.Claims{}
	for i, leg := range s.Legs {
		r, periods, err := newResolver(today, leg)
		if err == nil {
			r.claims = claims
			err = r.add(periods)
		}
		if err != nil {
			return nil, fmt.Errorf("trade: Legs[%d]: %w", i, err)
		}
		claims = r.claims
	}
	return claims, nil
}
