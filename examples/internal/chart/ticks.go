package chart

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// roundTicks labels from four to ten multiples of 1, 2 or 5 times a power of ten.
func roundTicks(lo, hi float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((hi-lo)/4)))
	if count := (hi - lo) / step; count >= 20 {
		step *= 5
	} else if count >= 10 {
		step *= 2
	}
	label := labelStyle(step, max(-lo, hi))
	for i := range 12 {
		x := (math.Ceil(lo/step) + float64(i)) * step
		if x <= hi+step*1e-9 {
			ticks = append(ticks, plot.Tick{Value: min(x, hi), Label: label(x)})
		}
	}
	return ticks
}

// shortAxis is the number of decades below which an axis has room to label 2 and 5 as well.
const shortAxis = 2.5

// logTicks labels the powers of ten on an axis of base-ten logarithms.
func logTicks(lo, hi float64) (ticks []plot.Tick) {
	label := labelStyle(math.Pow(10, lo), math.Pow(10, hi))
	for power := math.Floor(lo); power <= hi; power++ {
		for _, digit := range []float64{1, 2, 5} {
			tick := plot.Tick{Value: power + math.Log10(digit)}
			if digit == 1 || hi-lo < shortAxis {
				tick.Label = label(digit * math.Pow(10, power))
			}
			const rounding = 1e-9 // which must not lose the tick at an end
			if tick.Value >= lo-rounding && tick.Value <= hi+rounding {
				tick.Value = min(max(tick.Value, lo), hi)
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}

// labelStyle returns one way of writing all the labels of an axis: decimals, unless some would be too long to count
// their zeros.
func labelStyle(smallest, largest float64) func(float64) string {
	if smallest > 2e-5 && largest < 1e9 {
		return decimal
	}
	return scientific
}

// labelDigits are enough for any tick, and few enough to drop the rounding of its arithmetic.
const labelDigits = 10

// decimal writes 1234567 as 1,234,567.
func decimal(x float64) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.*g", labelDigits, math.Abs(x)), 64) // it is a number
	whole, fraction, hasFraction := strings.Cut(strconv.FormatFloat(rounded, 'f', -1, 64), ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		whole = whole[:i] + "," + whole[i:]
	}
	if hasFraction {
		whole += "." + fraction
	}
	if x < 0 {
		return "−" + whole
	}
	return whole
}

// scientific writes 0.00002 as 2e−5.
func scientific(x float64) string {
	if x == 0 || x == 1 {
		return decimal(x)
	}
	mantissa, exponent, _ := strings.Cut(fmt.Sprintf("%.*e", labelDigits-1, x), "e")
	mantissa = strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".")
	power, _ := strconv.Atoi(exponent) // it is a number
	return strings.ReplaceAll(fmt.Sprintf("%se%d", mantissa, power), "-", "−")
}
