package dates

import (
	"slices"
	"time"

	"github.com/riskmc/riskmc/internal/check"
)

// A Calendar knows the business days. A nil one has every day but Saturdays and Sundays.
type Calendar interface {
	IsWorkday(date time.Time) bool
}

// Calendars has the days that are business days in each of several, such as London and New York.
type Calendars []Calendar

// IsWorkday makes it a Calendar.
func (c Calendars) IsWorkday(date time.Time) bool {
	return !slices.ContainsFunc(c, func(each Calendar) bool { return !isWorkday(each, date) })
}

func isWorkday(c Calendar, date time.Time) bool {
	if c == nil {
		return date.Weekday() != time.Saturday && date.Weekday() != time.Sunday
	}
	return !check.IsNil(c) && c.IsWorkday(date) // a nil pointer has no business day, so seek refuses it
}

const day = 24 * time.Hour

// Day returns the calendar day of a time, as its midnight in UTC.
func Day(t time.Time) time.Time {
	year, month, date := t.Date()
	return time.Date(year, month, date, 0, 0, 0, 0, time.UTC)
}

func format(date time.Time) string { return date.Format(time.DateOnly) }

// seek returns the first business day from a date on, going by some step.
func seek(c Calendar, date time.Time, step time.Duration) (time.Time, error) {
	const longestClosure = 366 // days
	if err := check.Optional("dates: the Calendar", c); err != nil {
		return date, err
	}
	candidate := date
	for range longestClosure {
		if isWorkday(c, candidate) {
			return candidate, nil
		}
		candidate = candidate.Add(step)
	}
	return date, check.Invalid("dates: the Calendar", "closed for a year from "+format(date), "one with business days")
}

// MaxLag limits a number of business days.
const MaxLag = 1000

// AddWorkdays returns the date that is some business days later, or earlier if they are negative.
// None leave it as it is.
func AddWorkdays(date time.Time, days int, c Calendar) (time.Time, error) {
	err := check.Within("dates: the number of business days", days, -MaxLag, MaxLag)
	date = Day(date)
	step := day
	if days < 0 {
		step, days = -day, -days
	}
	for ; days > 0 && err == nil; days-- {
		date, err = seek(c, date.Add(step), step)
	}
	return date, err
}

// Roll says where a date goes if it is no business day.
type Roll int

const (
	// ModifiedFollowing takes the next business day, or the one before if the next is in another month.
	ModifiedFollowing Roll = iota
	// Following takes the next business day.
	Following
	// ModifiedPreceding takes the business day before, or the next if the one before is in another month.
	ModifiedPreceding
	// Preceding takes the business day before.
	Preceding
	// Unadjusted leaves the date.
	Unadjusted
)

// Adjust returns the date that stands for another.
func (r Roll) Adjust(date time.Time, c Calendar) (time.Time, error) {
	date = Day(date)
	err := check.Within("dates: Roll", r, ModifiedFollowing, Unadjusted)
	if err != nil || r == Unadjusted {
		return date, err
	}
	step := day
	if r == Preceding || r == ModifiedPreceding {
		step = -day
	}
	adjusted, err := seek(c, date, step)
	isModified := r == ModifiedFollowing || r == ModifiedPreceding
	if err == nil && isModified && adjusted.Month() != date.Month() {
		return seek(c, date, -step)
	}
	return adjusted, err
}
