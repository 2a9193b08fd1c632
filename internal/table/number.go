package table

import (
	"cmp"
	"fmt"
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
	withPoint = regexp.MustCompile(`^[+-]?((\d+|[1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?$`)
	withComma = regexp.MustCompile(`^[+-]?((\d+|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d{1,3})?$`)

	fromPoint = strings.NewReplacer(",", "", " ", "", "'", "", "’", "")
	fromComma = strings.NewReplacer(",", ".", ".", "", " ", "", "'", "", "’", "")
)

func readings(digits string) (marks decimalMark) {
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

// detectDecimalMark returns the mark that a file's unambiguous numbers use, and
// zero if they do not settle it.
func detectDecimalMark(cells []string, delimiter rune) decimalMark {
	var seen decimalMark
	commas := false
	for _, cell := range cells {
		if !strings.ContainsAny(cell, ".,") {
			continue
		}
		digits, _ := splitUnit(cell)
		marks := readings(digits)
		if marks != decimalPoint|decimalComma {
			seen |= marks
		}
		commas = commas || marks != 0 && strings.Contains(digits, ",")
	}
	switch {
	case seen == decimalPoint|decimalComma:
		return 0
	case seen == 0 && delimiter != ';' && !commas:
		return decimalPoint
	}
	return seen
}

// decimal reads digits times 10^shift, rounding once so that 25% is exactly 0.25.
func (r *Row) decimal(column, digits string, shift int) float64 {
	marks := readings(digits)
	if marks == decimalPoint|decimalComma && strings.ContainsAny(digits, ".,") {
		if marks = r.table.decimal; marks == 0 {
			r.Refuse(column, "unambiguous: its mark could be a decimal or a thousands separator; drop the separator or add a decimal digit")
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
func (r *Row) Number(column string) float64 {
	digits, unit := splitUnit(r.Text(column))
	if cmp.Or(unit, r.table.columns[column].unit) != "" {
		r.Refuse(column, "a finite number with no unit")
	}
	return r.decimal(column, digits, 0)
}

// rateUnits holds powers of ten.
var rateUnits = map[string]int{"": 0, "%": -2, "pct": -2, "percent": -2, "bp": -4, "bps": -4}

// Rate returns a decimal, which may be written in % or bp. With no unit it must
// be at most limit, since a larger one was probably meant in another unit.
func (r *Row) Rate(column string, limit float64) float64 {
	digits, unit := splitUnit(r.Text(column))
	unit = cmp.Or(unit, r.table.columns[column].unit)
	shift, ok := rateUnits[unit]
	if !ok {
		r.Refuse(column, "a decimal, or a number with % or bp")
	}
	x := r.decimal(column, digits, shift)
	if unit == "" && x > limit {
		r.Refuse(column, fmt.Sprintf("a decimal of at most %v, or have its unit: %[2]v%% or %[2]vbp", limit, x))
	}
	return x
}

var unitsPerYear = map[string]float64{
	"": 1, "y": 1, "yr": 1, "yrs": 1, "year": 1, "years": 1,
	"m": 12, "mo": 12, "month": 12, "months": 12,
	"w": 365.0 / 7, "week": 365.0 / 7, "weeks": 365.0 / 7,
	"d": 365, "day": 365, "days": 365,
}

// maxYears tells a span of years from a year or a spreadsheet's day number.
const maxYears = 1000

// Years returns a span in years, which may be written like 6M.
func (r *Row) Years(column string) float64 {
	digits, unit := splitUnit(r.Text(column))
	perYear, ok := unitsPerYear[cmp.Or(unit, r.table.columns[column].unit)]
	if !ok {
		r.Refuse(column, "a number of years, or a number with D, W, M or Y")
		return 0
	}
	years := r.decimal(column, digits, 0) / perYear
	if years > maxYears {
		r.Refuse(column, fmt.Sprintf("at most %d years; if it is a spreadsheet's day number, format it as a date", maxYears))
	}
	return years
}
