package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// decimalMark is a set of the ways in which a number can be read.
type decimalMark int

const (
	decimalPoint decimalMark = 1 << iota
	decimalComma
)

var (
	// Thousands may be grouped, and before a decimal point also in the Indian way: 12,34,567.
	withPoint = regexp.MustCompile(
		`^[+-]?((\d+|[1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?$`)
	withComma = regexp.MustCompile(`^[+-]?((\d+|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d{1,3})?$`)

	fromPoint = strings.NewReplacer(",", "", " ", "", "'", "", "’", "")
	fromComma = strings.NewReplacer(",", ".", ".", "", " ", "", "'", "", "’", "")
)

// possibleMarks returns the decimal marks under which some text is a number.
func possibleMarks(digits string) (marks decimalMark) {
	if withPoint.MatchString(digits) {
		marks |= decimalPoint
	}
	if withComma.MatchString(digits) {
		marks |= decimalComma
	}
	return marks
}

// splitUnit separates a number from the unit after it, and drops the currency
// signs and the parentheses with which spreadsheets format it.
func splitUnit(cell string) (digits, unit string) {
	if inner, ok := strings.CutPrefix(cell, "("); ok && strings.HasSuffix(inner, ")") {
		cell = "-" + inner[:len(inner)-1]
	}
	cell = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Sc, r) {
			return -1
		}
		return r
	}, cell)
	digits = strings.TrimRightFunc(cell, func(r rune) bool { return unicode.IsLetter(r) || r == '%' })
	return strings.TrimSpace(digits), strings.ToLower(cell[len(digits):])
}

// isNumber reports whether a cell is a number with no unit.
func isNumber(cell string) bool { return possibleMarks(clip(cell)) != 0 }

// markEvidence gathers what a file's numbers show of its decimal mark.
type markEvidence struct {
	seen      decimalMark // in numbers that have one reading
	hasCommas bool
}

func (e *markEvidence) add(cell string) {
	isSettled := e.seen == decimalPoint && !strings.Contains(cell, ",") && strings.Count(cell, ".") < 2
	if isSettled || !strings.ContainsAny(cell, ".,") {
		return
	}
	digits, _ := splitUnit(cell)
	marks := possibleMarks(digits)
	if marks != decimalPoint|decimalComma {
		e.seen |= marks
	}
	e.hasCommas = e.hasCommas || marks != 0 && strings.Contains(digits, ",")
}

// mark returns the file's decimal mark, and zero if its numbers do not settle it.
func (e markEvidence) mark(delimiter rune) decimalMark {
	switch {
	case e.seen == decimalPoint|decimalComma:
		return 0
	case e.seen == 0 && delimiter != ';' && !e.hasCommas:
		return decimalPoint
	}
	return e.seen
}

// decimal reads digits times 10^shift, rounding once so that 25% is exactly 0.25.
func (r *Row) decimal(column Column, digits string, shift int) float64 {
	marks := possibleMarks(digits)
	if marks == decimalPoint|decimalComma && strings.ContainsAny(digits, ".,") {
		marks = r.table.decimal
		if marks == 0 {
			r.Refuse(column, "unambiguous: its mark could be a decimal or a thousands separator; "+
				"drop the separator or add a decimal digit")
			return 0
		}
	}
	replacer := fromPoint
	if marks == decimalComma {
		replacer = fromComma
	}
	mantissa, exponent, _ := strings.Cut(strings.ToLower(replacer.Replace(digits)), "e")
	power, _ := strconv.Atoi(exponent) // zero if there is none
	x, err := strconv.ParseFloat(mantissa+"e"+strconv.Itoa(power+shift), 64)
	if marks == 0 || err != nil {
		r.Refuse(column, "a finite number")
	}
	return x
}

// Number returns a number that has no unit.
func (r *Row) Number(column Column) float64 {
	digits, unit := splitUnit(r.Text(column))
	if cmp.Or(unit, r.unit(column)) != "" {
		r.Refuse(column, "a finite number with no unit")
	}
	return r.decimal(column, digits, 0)
}

// rateUnits holds powers of ten.
var rateUnits = map[string]int{
	"": 0, "decimal": 0, "%": -2, "pct": -2, "percent": -2, "bp": -4, "bps": -4, "basispoints": -4,
}

// Rate returns a decimal, which may be written in % or bp. With no unit it must
// be at most limit, since a larger one was probably meant in another unit.
func (r *Row) Rate(column Column, limit float64) float64 {
	digits, unit := splitUnit(r.Text(column))
	unit = cmp.Or(unit, r.unit(column))
	shift, ok := rateUnits[unit]
	if !ok {
		r.Refuse(column, "a decimal, or a number with % or bp")
	}
	x := r.decimal(column, digits, shift)
	if unit == "" && math.Abs(x) > limit {
		r.Refuse(column, fmt.Sprintf("a decimal of at most %v, or have its unit: %[2]v%% or %[2]vbp", limit, x))
	}
	return x
}

var unitsPerYear = map[string]float64{
	"": 1, "y": 1, "yr": 1, "yrs": 1, "year": 1, "years": 1,
	"m": 12, "mo": 12, "mth": 12, "month": 12, "months": 12,
	"w": 365.0 / 7, "wk": 365.0 / 7, "week": 365.0 / 7, "weeks": 365.0 / 7,
	"d": 365, "day": 365, "days": 365,
}

// IsBare reports whether a cell is a number to which neither it nor its header gives a unit.
func (r *Row) IsBare(column Column) bool {
	cell := r.Text(column)
	return r.unit(column) == "" && isNumber(cell) && !r.table.parseDate(cell, r.table.orders[column]).isDate
}

const (
	// maxYears tells a span of years from a year or a spreadsheet's day number.
	maxYears = 1000
	// maxBareYears tells a span with no unit from a number of days.
	maxBareYears = 100
)

// Years returns a span in years, which may be written like 6M.
func (r *Row) Years(column Column) float64 {
	digits, unit := splitUnit(r.Text(column))
	perYear, ok := unitsPerYear[cmp.Or(unit, r.unit(column))]
	if !ok {
		r.Refuse(column, "a number of years, or a number with D, W, M or Y")
		return 0
	}
	years := r.decimal(column, digits, 0) / perYear
	if years > maxYears {
		r.Refuse(column, fmt.Sprintf("at most %d years; if it is a spreadsheet's day number, format it as a date", maxYears))
	}
	if years > maxBareYears && r.IsBare(column) {
		r.Refuse(column, fmt.Sprintf("at most %d years, or have its unit: %[2]vD or %[2]vY", maxBareYears, years))
	}
	return years
}
