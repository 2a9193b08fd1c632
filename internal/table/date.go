package table

import (
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// dateOrder is a set of the ways in which a date like 03/04/2011 can be read.
type dateOrder int

const (
	dayFirst dateOrder = 1 << iota
	monthFirst
)

var (
	timeOfDay = regexp.MustCompile(
		`(?i)(T|,? | at | @ )\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|[CEMP][DS]?T|CES?T|[+-]\d\d(:?\d\d)?)?$`)
	weekday  = regexp.MustCompile(`(?i)[ ,(]*\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b[ ,.)]*`)
	ordinal  = regexp.MustCompile(`(?i)(\d)(st|nd|rd|th)\b`)
	yearLast = regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d\d|\d{4})$`)
	unixTime = regexp.MustCompile(`^(\d{10})(\d{3})?$`) // in seconds or milliseconds

	// clearLayouts leave no doubt of which number is the day.
	clearLayouts = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2006-Jan-2", "2006 Jan 2",
		"2-Jan-2006", "2-Jan-06", "2 Jan 2006", "2 Jan 06", "2Jan2006", "2Jan06", "2/Jan/2006", "2 January 2006",
		"Jan 2, 2006", "Jan 2 2006", "Jan-2-2006", "Jan 2 '06", "Jan2'06", "January 2, 2006", "January 2 2006",
	}
)

// bareDate returns a cell without its weekday, its time of day and the "st" of "21st".
func bareDate(cell string) string {
	if strings.Contains(cell, ":") {
		cell = timeOfDay.ReplaceAllString(cell, "")
	}
	if strings.ContainsFunc(cell, unicode.IsLetter) {
		cell = ordinal.ReplaceAllString(weekday.ReplaceAllString(cell, ""), "$1")
		cell = strings.Replace(cell, "Sept ", "Sep ", 1)
	}
	return cell
}

// shownOrder returns the order that a cell proves, or zero.
func shownOrder(cell string) dateOrder {
	parts := yearLast.FindStringSubmatch(bareDate(cell))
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

// parsedDate is a cell read as a date.
type parsedDate struct {
	date   time.Time
	isDate bool   // it has the form of one
	fault  string // if so, what it should have been
}

type datedCell struct {
	text  string
	order dateOrder
}

// parseDate reads each different cell once, since a file has few dates and many rows.
func (t *Table) parseDate(cell string, order dateOrder) parsedDate {
	parsed, ok := t.dates[datedCell{cell, order}]
	if !ok {
		parsed = parseDate(cell, order)
		t.dates[datedCell{cell, order}] = parsed
	}
	return parsed
}

func parseDate(cell string, order dateOrder) parsedDate {
	cell = bareDate(cell)
	if parts := unixTime.FindStringSubmatch(cell); parts != nil {
		seconds, _ := strconv.ParseInt(parts[1], 10, 64) // the pattern allows only digits
		return parsedDate{date: time.Unix(seconds, 0).UTC(), isDate: true}
	}
	parts := yearLast.FindStringSubmatch(cell)
	if parts == nil {
		for _, layout := range clearLayouts {
			if date, err := time.Parse(layout, cell); err == nil {
				return parsedDate{date: nextCentury(date, !strings.Contains(layout, "2006")), isDate: true}
			}
		}
		return parsedDate{}
	}

	// Two numbers before the year need the column's order, unless they are the same.
	layout := "2 1 2006"
	switch {
	case order == monthFirst:
		layout = "1 2 2006"
	case order != dayFirst && strings.TrimLeft(parts[1], "0") != strings.TrimLeft(parts[3], "0"):
		const fault = "unambiguous: the column does not settle whether the day or the month comes first; write YYYY-MM-DD"
		return parsedDate{isDate: true, fault: fault}
	}
	if len(parts[4]) == 2 {
		parts[4] = "20" + parts[4]
	}
	date, err := time.Parse(layout, parts[1]+" "+parts[3]+" "+parts[4])
	if err != nil {
		return parsedDate{isDate: true, fault: "a date that exists"}
	}
	return parsedDate{date: date, isDate: true}
}

// isTime reports whether a cell is a date, or a span with its unit.
func isTime(cell string) bool {
	digits, unit := splitUnit(clip(cell))
	isSpan := unit != "" && unitsPerYear[unit] > 0 && isNumber(digits)
	return isSpan || parseDate(clip(cell), 0).isDate
}

// Date reads a cell, and reports whether it has the form of a date.
func (r *Row) Date(column Column) (time.Time, bool) {
	parsed := r.table.parseDate(r.Text(column), r.table.orders[column])
	if parsed.fault != "" {
		r.Refuse(column, parsed.fault)
	}
	return parsed.date, parsed.isDate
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
func (r *Row) Expiry(column Column, today time.Time) float64 {
	date, ok := r.Date(column)
	if !ok {
		digits, _ := splitUnit(r.Text(column))
		if possibleMarks(digits) == 0 {
			r.Refuse(column, "a date that exists, such as 2030-06-21, or a number of years")
		}
		return r.Years(column)
	}
	if today.IsZero() {
		r.Refuse(column, "a number of years, since no valuation date was given")
	}
	return YearFraction(today, date)
}
