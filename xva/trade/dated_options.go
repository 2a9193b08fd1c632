package trade

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

// DatedSwaption is the right to enter, on one of some dates, the periods of a swap that have not begun by then. With
// one date it is European, and with more Bermudan. A period that began up to four days before an exercise still counts,
// since a roll may have moved it. A rate that would be fixed in the days before an exercise is fixed on it.
type DatedSwaption struct {
	// Swap is as the holder sees it.
	Swap DatedSwap
	// Dates are increasing. Those before the valuation date have been passed over.
	Dates []time.Time
	// Short makes the counterparty the holder.
	Short bool
	// Physical delivers the swap, so exposure goes on after exercise. Otherwise its value is paid in cash.
	Physical bool
}

// maxDelivered limits the exercises of a swaption, times its periods.
const maxDelivered = 2_000_000

// Resolve returns the right as of a valuation date, as a trade.
func (o DatedSwaption) Resolve(today time.Time) (xva.Claims, error) {
	times := make([]float64, len(o.Dates))
	for i, date := range o.Dates {
		times[i] = market.YearFraction(today, date)
	}
	err := cmp.Or(
		check.Within("trade: the number of Legs", len(o.Swap.Legs), 1, mc.MaxDates),
		check.Within("trade: the number of Dates", len(times), 1, mc.MaxDates),
		check.Increasing("trade: the years to Dates", times, check.Finite),
	)
	if err != nil {
		return nil, err
	}

	// Only the dates from the valuation date on are exercises.
	first, _ := slices.BinarySearch(times, 0)
	if first == len(times) {
		const allowed = "from the valuation date on; book the swap, if it was exercised"
		return nil, check.Invalid("trade: the last of the Dates", o.Dates[first-1].Format(time.DateOnly), allowed)
	}
	right := claim.Right{Short: o.Short, Exercises: make([]claim.Exercise, len(times)-first)}
	if o.Physical {
		right.Settlement = claim.Physical
	}
	for i, leg := range o.Swap.Legs {
		if err := deliver(right.Exercises, o.Dates[first:], leg, today); err != nil {
			return nil, fmt.Errorf("trade: Legs[%d]: %w", i, err)
		}
	}
	return xva.Claims{right}, nil
}

// deliver adds to the exercise on each of some days what it hands over of a leg.
func deliver(exercises []claim.Exercise, days []time.Time, leg Leg, today time.Time) error {
	r, periods, err := newResolver(today, leg)
	if err != nil {
		return err
	}
	if err := check.Within("trade: the Dates times the periods", len(days)*len(periods), 0, maxDelivered); err != nil {
		return err
	}
	for i, day := range days {
		delivered, err := periodsFrom(day, periods)
		if err != nil {
			return err
		}
		exercise := &exercises[i]
		exercise.Time = r.time(day)
		r.earliestFixing = exercise.Time
		r.claims = exercise.Into // those of the earlier legs
		if err := r.add(delivered); err != nil {
			return err
		}
		exercise.Into = r.claims
	}
	return nil
}

// periodsFrom returns a copy of the periods that an exercise on a day delivers. None starts before that day.
func periodsFrom(exercise time.Time, periods []accruing) ([]accruing, error) {
	// A start that a roll has moved back over a weekend and a holiday still counts.
	const slack = 4 * 24 * time.Hour
	day := dates.Day(exercise)
	first := slices.IndexFunc(periods, func(p accruing) bool { return !p.Start.Before(day.Add(-slack)) })
	if first < 0 {
		const allowed = "no later than the start of the last period"
		return nil, check.Invalid("trade: the exercise date", exercise.Format(time.DateOnly), allowed)
	}
	delivered := slices.Clone(periods[first:])
	if delivered[0].Start.Before(day) {
		delivered[0].Start = day
	}
	return delivered, nil
}

// Money is an amount of a currency, by its name in the job.
type Money struct {
	Currency string
	Amount   float64
}

// FXOption is the right to buy an amount of one currency for an amount of another, on one date. Both amounts are
// positive, and either currency may be the job's own, if that has a name. It is settled on that date.
type FXOption struct {
	Buy, Sell Money
	Expiry    time.Time
	// Short makes the counterparty the holder.
	Short bool
}

// Resolve returns the option as of a valuation date, as a trade.
func (o FXOption) Resolve(today time.Time) (xva.Claims, error) {
	if o.Buy.Currency == "" || o.Sell.Currency == "" || o.Buy.Currency == o.Sell.Currency {
		both := fmt.Sprintf("%q and %q", o.Buy.Currency, o.Sell.Currency)
		return nil, check.Invalid("trade: the pair of an FXOption", both, "the names of two currencies")
	}
	option := claim.European{
		Asset: o.Buy.Currency, Currency: o.Sell.Currency, Expiry: market.YearFraction(today, o.Expiry),
		Strike: o.Sell.Amount / o.Buy.Amount, Quantity: payoffSign(o.Short) * o.Buy.Amount,
	}
	err := cmp.Or(
		check.Positive("trade: Buy.Amount", o.Buy.Amount),
		check.Positive("trade: Sell.Amount", o.Sell.Amount),
		checkTime("trade: the years to Expiry", option.Expiry),
	)
	if err != nil {
		return nil, err
	}
	return xva.Claims{option}, nil
}

// Cap pays, for each period of a floating leg, what its coupon's rate is over the Strike, or as a floor under it. Every
// period counts, so start the leg one later to leave out the first. A positive notional is long.
type Cap struct {
	// Leg has a term Index, and no exchanges.
	Leg    Leg
	Strike float64
	Floor  bool
}

// Resolve returns what is still to be paid after a valuation date, as a trade.
func (c Cap) Resolve(today time.Time) (xva.Claims, error) {
	r, periods, err := newResolver(today, c.Leg)
	if err := cmp.Or(err, check.Within("trade: Strike", c.Strike, -1, 1)); err != nil {
		return nil, err
	}
	if r.Index == nil || r.Index.Overnight || r.InitialExchange || r.FinalExchange {
		const given = "fixed, overnight or with exchanges"
		return nil, check.Invalid("trade: the Leg of a Cap", given, "the coupons of a term Index")
	}
	r.claims = xva.Claims{}
	gearing := cmp.Or(r.Gearing, 1)
	for _, p := range periods {
		if !p.Pay.After(r.today) {
			continue
		}
		rate, err := r.floating(p.Period)
		if err != nil {
			return nil, err
		}
		if !rate.isOpen() {
			excess := r.Rate + gearing*rate.known - c.Strike
			r.pay(p.Pay, p.notional*p.Accrual*max(payoffSign(c.Floor)*excess, 0))
			continue
		}
		// Rate + slope·I − Strike = slope·(I − (Strike − Rate)/slope), where I is the interest on 1
		slope := gearing * rate.open.Notional
		rate.open.Notional = p.notional * p.Accrual * math.Abs(slope)
		r.claims = append(r.claims, claim.Caplet{
			Coupon:         rate.open,
			StrikeInterest: (c.Strike - r.Rate) / slope,
			Floor:          c.Floor != (slope < 0), // a negative slope turns a cap into a floor
		})
	}
	return r.claims, nil
}
