package dates

import (
	"cmp"
	"strconv"
	"time"

	"github.com/riskmc/riskmc/internal/check"
)

// DayCount says what share of a year a period is. Markets differ, so the zero value is none.
type DayCount int

const (
	// Act360 is the days over 360.
	Act360 DayCount = iota + 1
	// Act365 is the days over 365, in any year.
	Act365
	// Thirty360 is the bond basis. Months have 30 days, but an end on the 31st counts if the start is before the 30th.
	Thirty360
	// Thirty360E is the Eurobond basis. Every 31st counts as the 30th.
	Thirty360E
	// ActActISDA is the days of leap years over 366, and the others over 365.
	ActActISDA
	// ActActICMA gives each regular period of a Schedule the same share, and a stub its part of one.
	ActActICMA
)

var dayCountNames = map[DayCount]string{
	Act360: "Act/360", Act365: "Act/365", Thirty360: "30/360", Thirty360E: "30E/360",
	ActActISDA: "Act/Act ISDA", ActActICMA: "Act/Act ICMA",
}

// String returns the market's name for the day count, or its number if it is none.
func (d DayCount) String() string { return cmp.Or(dayCountNames[d], strconv.Itoa(int(d))) }

// days returns those between two midnights. A time.Duration would overflow.
func days(from, to time.Time) float64 { return float64(to.Unix()-from.Unix()) / day.Seconds() }

// Fraction returns the years between two dates. ActActICMA has none outside a Schedule.
func (d DayCount) Fraction(from, to time.Time) (float64, error) {
	from, to = Day(from), Day(to)
	switch d {
	case Act360:
		return days(from, to) / 360, nil
	case Act365:
		return days(from, to) / 365, nil
	case Thirty360, Thirty360E:
		first, last := min(from.Day(), 30), to.Day()
		if d == Thirty360E || first == 30 {
			last = min(last, 30)
		}
		return float64(360*(to.Year()-from.Year())+30*int(to.Month()-from.Month())+last-first) / 360, nil
	case ActActISDA:
		return float64(to.Year()-from.Year()) + partOfYear(to) - partOfYear(from), nil
	}
	return 0, check.Invalid("dates: DayCount", d, "one of the package's, such as Act360; ActActICMA needs a Schedule")
}

// partOfYear returns the share of its year that has passed at the start of a day.
func partOfYear(date time.Time) float64 {
	length := time.Date(date.Year(), time.December, 31, 0, 0, 0, 0, time.UTC).YearDay()
	return float64(date.YearDay()-1) / float64(length)
}
