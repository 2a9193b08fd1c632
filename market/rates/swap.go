package rates

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
)

// Period is one of a leg's. Its times are in years from today, and its Accrual in years by the leg's day count.
type Period struct{ Start, End, Pay, Accrual float64 }

// Swap exchanges a fixed rate for an index, on a notional of 1. A floating period pays the index's growth over it,
// which suits a term rate and a compounded overnight one alike.
type Swap struct{ Fixed, Floating []Period }

// NewSwap returns the swap of two schedules. A deposit is one whose schedules are the same, with no Tenor.
func NewSwap(today time.Time, fixed, floating dates.Schedule) (Swap, error) {
	var s Swap
	var fixedErr, floatingErr error
	s.Fixed, fixedErr = newLeg(today, fixed)
	s.Floating, floatingErr = newLeg(today, floating)
	return s, cmp.Or(fixedErr, floatingErr, s.Validate())
}

func newLeg(today time.Time, schedule dates.Schedule) ([]Period, error) {
	periods, err := schedule.Periods()
	leg := make([]Period, len(periods))
	for i, p := range periods {
		leg[i] = Period{
			Start:   market.YearFraction(today, p.Start),
			End:     market.YearFraction(today, p.End),
			Pay:     market.YearFraction(today, p.Pay),
			Accrual: p.Accrual,
		}
	}
	return leg, err
}

// Deposit returns the swap whose par rate is the simple rate of a deposit, or of a forward rate agreement.
func Deposit(start, end, accrual float64) Swap {
	return Swap{Fixed: []Period{{start, end, end, accrual}}, Floating: []Period{{start, end, end, accrual}}}
}

// Validate reports what is wrong with the periods, if anything. None may start before today.
func (s Swap) Validate() error {
	return cmp.Or(validateLeg("Fixed", s.Fixed), validateLeg("Floating", s.Floating))
}

func validateLeg(name string, leg []Period) error {
	const longest = 1000 // years
	for i, p := range leg {
		isOrdered := p.Start >= 0 && p.Start < p.End && p.Start <= p.Pay
		isInReach := max(p.End, p.Pay) <= longest
		accrues := p.Accrual > 0 && p.Accrual < 2*longest
		if !(isOrdered && isInReach && accrues) {
			const allowed = "one that starts from today on, ends and pays within 1,000 years after that, " +
				"and has a positive Accrual"
			return check.Invalid(fmt.Sprintf("rates: %s[%d]", name, i), fmt.Sprintf("%+v", p), allowed)
		}
	}
	return check.Within("rates: the number of "+name+" periods", len(leg), 1, dates.MaxPeriods)
}

// Curves are those of one index. A nil Projection means the Discount.
type Curves struct{ Discount, Projection market.DiscountCurve }

// Growth returns what a unit grows to over a period, at the index's rate. It is NaN if there is no curve.
func (c Curves) Growth(p Period) float64 {
	projection := c.Projection
	if projection == nil {
		projection = c.Discount
	}
	if check.IsNil(projection) {
		return math.NaN()
	}
	return projection.Discount(p.Start) / projection.Discount(p.End)
}

// Par returns the fixed rate at which the swap is worth nothing, and the annuity: today's value of a fixed rate of 1.
func (s Swap) Par(c Curves) (rate, annuity float64, err error) {
	if check.IsNil(c.Discount) {
		return 0, 0, check.Missing("rates: Discount")
	}
	if err := cmp.Or(check.Optional("rates: Projection", c.Projection), s.Validate()); err != nil {
		return 0, 0, err
	}
	rate, annuity = s.par(c)
	return rate, annuity, cmp.Or(
		check.Positive("rates: the annuity", annuity),
		check.Finite("rates: the par rate", rate),
	)
}

func (s Swap) par(c Curves) (rate, annuity float64) {
	var floating float64
	for _, p := range s.Floating {
		floating += (c.Growth(p) - 1) * c.Discount.Discount(p.Pay)
	}
	for _, p := range s.Fixed {
		annuity += p.Accrual * c.Discount.Discount(p.Pay)
	}
	return floating / annuity, annuity
}
