package dates

import (
	"cmp"
	"slices"
	"time"

	"github.com/riskmc/riskmc/internal/check"
)

// MaxPeriods limits a schedule.
const MaxPeriods = 20_000

// Stub says where a period of another length goes, if the tenor does not divide a schedule.
type Stub int

const (
	// ShortFirst counts the periods back from the end.
	ShortFirst Stub = iota
	// LongFirst does too, and joins what is left to the first.
	LongFirst
	// ShortLast counts the periods from the start.
	ShortLast
	// LongLast does too, and joins what is left to the last.
	LongLast
)

func (s Stub) isLast() bool { return s == ShortLast || s == LongLast }
func (s Stub) isLong() bool { return s == LongFirst || s == LongLast }

// Schedule is the terms of a leg's periods.
type Schedule struct {
	// Start and End are as in the contract, before any Roll.
	Start, End time.Time
	// Tenor is the length of a regular period. Zero means one period.
	Tenor    Tenor
	DayCount DayCount
	Calendar Calendar
	Roll     Roll
	Stub     Stub
	// FirstRegular and LastRegular, if not zero, end a first stub and start a last one. The Stub applies between them.
	FirstRegular, LastRegular time.Time
	// EndOfMonth keeps regular dates on the ends of months, if they are counted from one.
	EndOfMonth bool
	// UnadjustedAccrual applies the Roll to payments alone, as for most bonds.
	UnadjustedAccrual bool
	// PaymentLag is the number of business days from a period's end to its payment.
	PaymentLag int
}

// Period is one of a schedule's.
type Period struct {
	Start, End, Pay time.Time
	// Accrual is in years, by the day count.
	Accrual float64
}

// Periods returns the schedule's, in order. One that the Roll leaves with no days is dropped.
func (s Schedule) Periods() ([]Period, error) {
	s.Start, s.End = Day(s.Start), Day(s.End)
	s.FirstRegular = Day(cmp.Or(s.FirstRegular, s.Start))
	s.LastRegular = Day(cmp.Or(s.LastRegular, s.End))
	if err := s.validate(); err != nil {
		return nil, err
	}
	unadjusted, err := s.unadjusted()
	if err != nil {
		return nil, err
	}
	periods := make([]Period, 0, len(unadjusted)-1)
	var start time.Time
	for i, date := range unadjusted {
		adjusted, err := s.Roll.Adjust(date, s.Calendar)
		if err != nil {
			return nil, err
		}
		p := Period{Start: start, End: adjusted}
		if s.UnadjustedAccrual {
			p.End = date
		}
		start = p.End
		// The first date only starts a period.
		if i == 0 || !p.End.After(p.Start) {
			continue
		}
		p.Pay, err = AddWorkdays(adjusted, s.PaymentLag, s.Calendar)
		if err != nil {
			return nil, err
		}
		if s.DayCount == ActActICMA {
			p.Accrual = s.shareOfPeriods(unadjusted[i-1], date)
		} else {
			p.Accrual, err = s.DayCount.Fraction(p.Start, p.End)
		}
		if err != nil {
			return nil, err
		}
		periods = append(periods, p)
	}
	if len(periods) == 0 {
		return nil, check.Invalid("dates: End", format(s.End), "after Start, once both are on business days")
	}
	return periods, nil
}

func (s Schedule) validate() error {
	const longestMonths, longestDays = 12_000, 365_000 // a thousand years
	switch {
	case s.Start.IsZero():
		return check.Missing("dates: Start")
	case !s.End.After(s.Start) || days(s.Start, s.End) > longestDays:
		return check.Invalid("dates: End", format(s.End), "after Start, by at most 1,000 years")
	case s.FirstRegular.Before(s.Start) || s.FirstRegular.After(s.LastRegular) || s.LastRegular.After(s.End):
		return check.Invalid("dates: FirstRegular and LastRegular", "out of order", "in order, from Start to End")
	case s.DayCount == ActActICMA && (s.Tenor.Months == 0 || s.Tenor.Days != 0):
		return check.Invalid("dates: Tenor", "not in months", "in months, for ActActICMA")
	}
	return cmp.Or(
		check.Within("dates: Tenor.Months", s.Tenor.Months, 0, longestMonths),
		check.Within("dates: Tenor.Days", s.Tenor.Days, 0, longestDays),
		check.Within("dates: Stub", s.Stub, ShortFirst, LongLast),
		check.Within("dates: PaymentLag", s.PaymentLag, 0, MaxLag),
	)
}

// regular returns the date that is some periods after the one that they are counted from.
func (s Schedule) regular(periods int) time.Time {
	anchor := s.LastRegular
	if s.Stub.isLast() {
		anchor = s.FirstRegular
	}
	date := s.Tenor.Add(anchor, periods)
	if s.EndOfMonth && s.Tenor.Days == 0 && anchor.Equal(endOfMonth(anchor)) {
		return endOfMonth(date)
	}
	return date
}

// unadjusted returns the ends of the periods, and the start, in order.
func (s Schedule) unadjusted() ([]time.Time, error) {
	direction, limit := -1, s.FirstRegular
	if s.Stub.isLast() {
		direction, limit = 1, s.LastRegular
	}
	var inner []time.Time
	for count := 1; s.Tenor != (Tenor{}); count++ {
		date := s.regular(direction * count)
		hasReachedLimit := date.Compare(limit) != -direction
		if hasReachedLimit {
			// Past the limit there is a stub, and a long one takes in the regular period beside it.
			if !date.Equal(limit) && s.Stub.isLong() {
				inner = inner[:max(len(inner)-1, 0)]
			}
			break
		}
		if count >= MaxPeriods {
			return nil, check.Within("dates: the number of periods", count+1, 1, MaxPeriods)
		}
		inner = append(inner, date)
	}
	if direction < 0 {
		slices.Reverse(inner)
	}
	all := slices.Concat([]time.Time{s.Start, s.FirstRegular}, inner, []time.Time{s.LastRegular, s.End})
	return slices.CompactFunc(all, time.Time.Equal), nil
}

// shareOfPeriods is ActActICMA: each regular period that a span overlaps adds its own length,
// times the share of its days.
func (s Schedule) shareOfPeriods(from, to time.Time) (years float64) {
	anchor := s.regular(0)
	months := 12*(from.Year()-anchor.Year()) + int(from.Month()-anchor.Month())
	// Start early enough, whichever way the division rounds and whatever the day of the month.
	for k := months/s.Tenor.Months - 2; s.regular(k).Before(to); k++ {
		start, end := s.regular(k), s.regular(k+1)
		overlap := min(days(start, end), days(start, to)) - max(days(start, from), 0)
		years += max(overlap, 0) / days(start, end) * float64(s.Tenor.Months) / 12
	}
	return years
}
