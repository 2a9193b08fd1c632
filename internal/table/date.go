package table

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// dateOrder is a set of the ways in which a date like 03/04/2011 can be read.
type dateOrder int

const (
	dayFirst dateOrder = 1 << iota
	monthFirst
)

var (
	timeOfDay = regexp.MustCompile(`(?i)[T ]\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?$`)
	yearLast  = regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d\d|\d{4})$`)

	clearLayouts = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2006-Jan-2",
		"2-Jan-2006", "2-Jan-06", "2 Jan 2006", "2 Jan 06", "2Jan2006", "2Jan06", "2/Jan/2006", "2 January 2006",
		"Jan 2, 2006", "Jan 2 2006", "January 2, 2006", "January 2 2006", "Monday, January 2, 2006", "Monday, 2 January 2006", "Mon, 2 Jan 2006",
	}
)

// shownOrder returns the order that a cell proves, or zero.
func shownOrder(cell string) dateOrder {
	parts := yearLast.FindStringSubmatch(timeOfDay.ReplaceAllString(cell, ""))
	if parts == nil {
		return 0
	}
	first, _ := strconv.Atoi(parts[1])
	second, _ := strconv.Atoi(parts[3])
	switch {
	case second > 12:
		return monthFirst
	case first > 12 || parts[2] == ".":
		return dayFirst
	}
	return 0
}

func detectDateOrder(cells []string) (order dateOrder) {
	for _, cell := range cells {
		if len(cell) >= len("1/1/11") && strings.ContainsAny(cell[1:3], "-/.") {
			order |= shownOrder(cell)
		}
	}
	return order
}

// date reads a cell, and reports whether it has the form of a date.
func (r *Row) date(column string) (time.Time, bool) {
	cell := timeOfDay.ReplaceAllString(r.Text(column), "")
	parts := yearLast.FindStringSubmatch(cell)
	if parts == nil {
		for _, layout := range clearLayouts {
			if date, err := time.Parse(layout, cell); err == nil {
				return nextCentury(date, !strings.Contains(layout, "2006")), true
			}
		}
		return time.Time{}, false
	}
	layout, short := "2 1 2006", len(parts[4]) == 2
	switch order := r.table.columns[column].order; {
	case order == monthFirst:
		layout = "1 2 2006"
	case order != dayFirst && strings.TrimLeft(parts[1], "0") != strings.TrimLeft(parts[3], "0"):
		r.Refuse(column, "unambiguous: the column does not settle whether the day or the month comes first; write YYYY-MM-DD")
	}
	if short {
		parts[4] = "20" + parts[4]
	}
	date, err := time.Parse(layout, parts[1]+" "+parts[3]+" "+parts[4])
	if err != nil {
		r.Refuse(column, "a date that exists")
	}
	return date, true
}

// nextCentury puts a year of two digits after 2000, where time.Parse may not.
func nextCentury(date time.Time, short bool) time.Time {
	if short && date.Year() < 2000 {
		return date.AddDate(100, 0, 0)
	}
	return date
}

// YearFraction returns the Act/365 time between the calendar days of two dates.
func YearFraction(from, to time.Time) float64 {
	day := func(t time.Time) int64 {
		return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC).Unix() / (24 * 60 * 60)
	}
	return float64(day(to)-day(from)) / 365
}

// Expiry returns the years to a date, or a span as Years reads it.
func (r *Row) Expiry(column string, today time.Time) float64 {
	date, ok := r.date(column)
	if !ok {
		if digits, _ := splitUnit(r.Text(column)); readings(digits) == 0 {
			r.Refuse(column, "a date that exists, such as 2030-06-21, or a number of years")
		}
		return r.Years(column)
	}
	if today.IsZero() {
		r.Refuse(column, "a number of years, since no valuation date was given")
	}
	return YearFraction(today, date)
}
