package credit

import (
	"math"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
)

// StandardMaturity returns the last day of a standard contract that is traded today, with a tenor in years. From
// 20 March to 19 September, the tenor runs from 20 June. For the rest of the year, it runs from 20 December.
// A tenor that is no whole number of quarters is not standard, and runs from today.
func StandardMaturity(today time.Time, tenor float64) time.Time {
	today = midnight(today)
	const rounding = 1e-6 // quarters
	quarters := math.Round(4 * tenor)
	if quarters < 1 || math.Abs(4*tenor-quarters) > rounding {
		return today.AddDate(0, 0, max(int(math.Round(365*tenor)), 1))
	}
	from := lastIMMDate(today)
	if from.Month() == time.March || from.Month() == time.September {
		from = from.AddDate(0, 3, 0)
	}
	return from.AddDate(0, 3*int(quarters), 0)
}

func midnight(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC)
}

// lastIMMDate returns the last 20th of March, June, September or December up to a day.
func lastIMMDate(day time.Time) time.Time {
	date := time.Date(day.Year(), day.Month()/3*3, 20, 0, 0, 0, 0, time.UTC)
	if date.After(day) {
		return date.AddDate(0, -3, 0)
	}
	return date
}

// following returns the first weekday from a day on. Standard contracts in most currencies know no other holidays.
func following(day time.Time) time.Time {
	for day.Weekday() == time.Saturday || day.Weekday() == time.Sunday {
		day = day.AddDate(0, 0, 1)
	}
	return day
}

// standardPeriods follows the ISDA's standard model. A time is that of a day's end, so today's is 0. A period accrues
// from the start of one payment date to the start of the next, and the last to the end of the maturity.
func standardPeriods(q CDS, today time.Time) (terms, error) {
	today = midnight(today)
	maturity := midnight(q.Maturity)
	if q.Maturity.IsZero() {
		maturity = StandardMaturity(today, q.Tenor)
	}
	endOf := func(day time.Time) float64 { return market.YearFraction(today, day) }
	startOf := func(day time.Time) float64 { return endOf(day.AddDate(0, 0, -1)) }
	if endOf(maturity) <= 0 || endOf(maturity) > MaxTenor+1 {
		return terms{}, check.Invalid("maturity", maturity.Format(time.DateOnly), "after today, and within 100 years")
	}

	// Protection starts tomorrow, in the period that has begun by then.
	tomorrow := today.AddDate(0, 0, 1)
	roll := lastIMMDate(tomorrow)
	if following(roll).After(tomorrow) || !roll.Before(maturity) {
		roll = roll.AddDate(0, -3, 0)
	}

	const settlementDays = 3
	settlement := today
	for range settlementDays {
		settlement = following(settlement.AddDate(0, 0, 1))
	}

	// The first period began before today, and the buyer gets that part of its premium back.
	start := startOf(following(roll))
	t := terms{accrualRate: 365.0 / 360, settlement: endOf(settlement), rebate: -start}
	for {
		roll = roll.AddDate(0, 3, 0)
		payment := following(roll)
		if !payment.Before(maturity) {
			t.periods = append(t.periods, period{start, endOf(maturity), endOf(following(maturity))})
			// As in QuantLib, the next contract's hazard rate starts a day after the last payment.
			t.overhang = endOf(following(maturity).AddDate(0, 0, 1)) - endOf(maturity)
			return t, nil
		}
		t.periods = append(t.periods, period{start, startOf(payment), endOf(payment)})
		start = startOf(payment)
	}
}
