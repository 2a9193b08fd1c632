package page

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/riskmc/riskmc/mc"
)

// ExactDigits is what a figure with no noise shows. No quote has more.
const ExactDigits = 6

// decimals returns how many decimals show some significant digits of a size.
func decimals(size float64, digits int) int {
	const most = 14
	if size == 0 {
		return 0
	}
	return min(max(digits-1-int(math.Floor(math.Log10(math.Abs(size)))), 0), most)
}

// Fixed formats a number with some decimals, and never as −0.
func Fixed(x float64, decimals int) string {
	text := strconv.FormatFloat(x, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// Exact formats a figure that has no noise.
func Exact(x float64) string { return Fixed(x, decimals(x, ExactDigits)) }

// Estimate formats a figure to two digits of its standard error, or without one if that is too small to show.
func Estimate(e mc.Estimate) string {
	places := decimals(e.StdErr, 2)
	if e.StdErr == 0 || places > decimals(e.Value, ExactDigits+2) && e.Value != 0 {
		return Exact(e.Value)
	}
	return Fixed(e.Value, places) + " ± " + Fixed(e.StdErr, places)
}

// Numbers returns a column with some decimals, or an empty one if every number is zero to those.
func Numbers(title string, values []float64, decimals int) Column {
	c := Column{Title: title}
	for _, x := range values {
		c.Cells = append(c.Cells, Fixed(x, decimals))
	}
	if !slices.ContainsFunc(c.Cells, func(cell string) bool { return strings.Trim(cell, "0.") != "" }) {
		c.Cells = nil
	}
	return c
}

// Amounts is Numbers for figures that have no noise. The largest has some significant digits.
func Amounts(title string, values []float64, digits int) Column {
	largest := max(slices.Max(values), -slices.Min(values))
	return Numbers(title, values, decimals(largest, digits))
}

// Estimates returns a column of figures, which end at the first digit of their usual standard error, and one of
// the errors.
func Estimates(title string, estimates []mc.Estimate) (figures, errors Column) {
	var values, stdErrs []float64
	for _, e := range estimates {
		values, stdErrs = append(values, e.Value), append(stdErrs, e.StdErr)
	}
	places := decimals(max(slices.Max(values), -slices.Min(values)), ExactDigits)
	// The usual error is the median of those that are not zero.
	noisy := slices.DeleteFunc(slices.Sorted(slices.Values(stdErrs)), func(x float64) bool { return x == 0 })
	if len(noisy) > 0 {
		places = min(places, decimals(noisy[len(noisy)/2], 1))
	}
	return Numbers(title, values, places), Numbers("±", stdErrs, places)
}

// Date returns the day that is nearest to a time in years.
func Date(today time.Time, years float64) string {
	return today.AddDate(0, 0, int(math.Round(365*years))).Format(time.DateOnly)
}

// Times returns a column of calendar dates, which is empty if today is zero, and one of years.
func Times(title string, today time.Time, times []float64) (dates, years Column) {
	dates, years = Column{Title: title, IsText: true}, Column{Title: "Years"}
	places := 3
	if last := slices.Max(times); last > 0 {
		places = max(places, decimals(last, 3))
	}
	for _, t := range times {
		years.Cells = append(years.Cells, Fixed(t, places))
		if !today.IsZero() {
			dates.Cells = append(dates.Cells, Date(today, t))
		}
	}
	return dates, years
}
