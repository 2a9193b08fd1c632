package chart

import (
	"fmt"
	"math"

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
	for i := range 12 {
		if x := (math.Ceil(lo/step) + float64(i)) * step; x <= hi+step*1e-9 {
			ticks = append(ticks, plot.Tick{Value: min(x, hi), Label: fmt.Sprintf("%.10g", x)})
		}
	}
	return ticks
}

// logTicks labels powers of ten, and 2 and 5 as well on a short axis.
func logTicks(lo, hi float64) (ticks []plot.Tick) {
	for power := math.Floor(math.Log10(lo)); power <= math.Log10(hi); power++ {
		for _, digit := range []float64{1, 2, 5} {
			tick := plot.Tick{Value: digit * math.Pow(10, power)}
			if digit == 1 || hi/lo < 300 {
				tick.Label = fmt.Sprintf("%.6g", tick.Value)
			}
			if tick.Value >= lo && tick.Value <= hi {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}
