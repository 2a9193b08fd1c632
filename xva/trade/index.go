package trade

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/xva/claim"
)

// Index is how a floating rate is fixed. Many legs may share one.
type Index struct {
	// Name is that of one of the job's Indexes. Empty means the curve that discounts the leg's currency.
	Name string
	// Overnight compounds the rate of each business day of a period. Otherwise one term rate is fixed before it.
	Overnight bool
	// FixingLag is the number of business days from a term rate's fixing to its start. It moves the days of an
	// overnight rate back by as many: an observation shift.
	FixingLag int
	// Tenor is that of a term rate. Zero means each period's own length.
	Tenor dates.Tenor
	// InArrears starts a term rate at the end of its period. It needs a Tenor.
	InArrears bool
	// DayCount and Calendar are the leg's, if they are zero.
	DayCount dates.DayCount
	Calendar dates.Calendar
	// Fixings are in the order of their dates. One before the valuation date must be there if a coupon needs it. That
	// of the valuation date is used if it is.
	Fixings []Fixing
}

// Fixing is an index's rate on one day, as a decimal.
type Fixing struct {
	Date time.Time
	Rate float64
}

// floatingRate is a period's: known + open.Notional·I, where I is the open coupon's interest on 1.
type floatingRate struct {
	known float64
	open  claim.Coupon
}

func (f floatingRate) isOpen() bool { return f.open.Notional != 0 }

func (r *resolver) calendar() dates.Calendar {
	if r.Index.Calendar != nil {
		return r.Index.Calendar
	}
	return r.Schedule.Calendar
}

func (r *resolver) dayCount() dates.DayCount { return cmp.Or(r.Index.DayCount, r.Schedule.DayCount) }

// accrual returns the index's over some days, which are at least one.
func (r *resolver) accrual(from, to time.Time) (float64, error) {
	accrual, err := r.dayCount().Fraction(from, to)
	if err == nil && accrual <= 0 {
		err = check.Positive("trade: the index's accrual from "+from.Format(time.DateOnly), accrual)
	}
	return accrual, err
}

// fixing returns the rate of a day, if it is known.
func (r *resolver) fixing(date time.Time) (rate float64, isKnown bool, err error) {
	if date.After(r.today) {
		return 0, false, nil
	}
	byDate := func(f Fixing, date time.Time) int { return dates.Day(f.Date).Compare(date) }
	i, found := slices.BinarySearchFunc(r.Index.Fixings, date, byDate)
	field := fmt.Sprintf("trade: the fixing of %q on %s", r.Index.Name, date.Format(time.DateOnly))
	switch {
	case found:
		return r.Index.Fixings[i].Rate, true, check.Within(field, r.Index.Fixings[i].Rate, -1, 1)
	case date.Before(r.today):
		return 0, false, check.Invalid(field, "missing", "among the Fixings, which are in the order of their dates")
	}
	return 0, false, nil
}

// floating checks the index's terms, and returns its rate for a period.
func (r *resolver) floating(p dates.Period) (floatingRate, error) {
	index := r.Index
	switch {
	case index.FixingLag < 0:
		return floatingRate{}, check.Within("trade: FixingLag", index.FixingLag, 0, dates.MaxLag)
	case index.Overnight && (index.InArrears || index.Tenor != dates.Tenor{}):
		const given = "given a Tenor, or InArrears"
		return floatingRate{}, check.Invalid("trade: an Overnight index", given, "without them")
	case index.InArrears && index.Tenor == dates.Tenor{}:
		return floatingRate{}, check.Missing("trade: the Tenor of an index that is InArrears")
	case index.Overnight:
		return r.compoundedRate(p)
	}
	return r.termRate(p)
}

// coupon returns the one whose interest on 1 is the index's over some days.
func (r *resolver) coupon(start, end, pay time.Time) claim.Coupon {
	c := claim.Coupon{Index: r.Index.Name, Currency: r.Currency, Start: r.time(start), End: r.time(end)}
	c.PaymentLag = r.time(pay) - c.End
	return c
}

// termRate returns the rate of a period that has one fixing.
func (r *resolver) termRate(p dates.Period) (floatingRate, error) {
	start, end := p.Start, p.End
	if r.Index.InArrears {
		start = p.End
	}
	fixedOn, err := dates.AddWorkdays(start, -r.Index.FixingLag, r.calendar())
	if err == nil {
		fixedOn, err = dates.Preceding.Adjust(fixedOn, r.calendar()) // an accrual may start on a holiday
	}
	if err == nil && r.Index.Tenor != (dates.Tenor{}) {
		end, err = dates.ModifiedFollowing.Adjust(r.Index.Tenor.Add(start, 1), r.calendar())
	}
	if err != nil {
		return floatingRate{}, err
	}
	known, isKnown, err := r.fixing(fixedOn)
	if isKnown || err != nil {
		return floatingRate{known: known}, err
	}

	// rate = I/accrual
	accrual, err := r.accrual(start, end)
	open := r.coupon(start, end, p.Pay)
	open.Notional = 1 / accrual
	open.FixingLag = open.Start - max(r.time(fixedOn), r.earliestFixing)
	return floatingRate{open: open}, err
}

// compoundedRate returns the rate of a period that compounds an overnight index.
func (r *resolver) compoundedRate(p dates.Period) (floatingRate, error) {
	start, startErr := dates.AddWorkdays(p.Start, -r.Index.FixingLag, r.calendar())
	end, endErr := dates.AddWorkdays(p.End, -r.Index.FixingLag, r.calendar())
	accrual, err := r.accrual(start, end)
	if err := cmp.Or(startErr, endErr, err); err != nil {
		return floatingRate{}, err
	}

	// rate = (growth·(1 + I) − 1)/accrual, where growth is that of the known days, and I the interest of the rest
	growth, next, err := r.grownSoFar(start, end)
	rate := floatingRate{known: (growth - 1) / accrual}
	if err != nil || !next.Before(end) {
		return rate, err
	}
	rate.open = r.coupon(next, end, p.Pay)
	rate.open.Notional = growth / accrual
	rate.open.Overnight = true

	// Any days before an exercise are observed later, so that none is lost.
	early := r.earliestFixing - rate.open.Start
	if early > 0 {
		rate.open.Start = r.earliestFixing
		rate.open.End += early
		rate.open.PaymentLag = max(rate.open.PaymentLag-early, 0)
	}
	return rate, nil
}

// grownSoFar compounds the known fixings of some days, and returns the first day that is still open.
func (r *resolver) grownSoFar(day, end time.Time) (growth float64, next time.Time, err error) {
	growth = 1
	for day.Before(end) && !day.After(r.today) {
		// A holiday takes the rate of the business day before it, which holds until the next.
		fixedOn, fixedErr := dates.Preceding.Adjust(day, r.calendar())
		until, untilErr := dates.AddWorkdays(day, 1, r.calendar())
		rate, isKnown, err := r.fixing(fixedOn)
		if err := cmp.Or(fixedErr, untilErr, err); err != nil || !isKnown {
			return growth, day, err
		}
		if until.After(end) {
			until = end
		}
		accrual, err := r.dayCount().Fraction(day, until)
		if err != nil {
			return growth, day, err
		}
		growth *= 1 + rate*accrual
		day = until
	}
	return growth, day, nil
}
