package rating

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/mc"
)

// Frailty is an unseen factor that all firms share. It starts from 1, and as each
// year begins it is multiplied by a gamma variable of mean 1 and variance 1/Alpha.
// The zero value is no frailty.
type Frailty struct{ Alpha float64 }

// leastAlpha is that of the wildest frailty, whose yearly shock has variance 100.
const leastAlpha = 0.01

// timeRounding keeps an error of rounding in a time from adding a year or a step.
const timeRounding = 1e-9

func (f Frailty) validate() error {
	return check.Within("rating: Frailty.Alpha", cmp.Or(f.Alpha, 1), leastAlpha, 1e9)
}

func (f Frailty) shock(s draw.Source) float64 {
	if f.Alpha == 0 {
		return 1
	}
	return draw.Gamma(s, f.Alpha) / f.Alpha
}

// Discretize makes it an mc.Process, whose level is the frailty just before each date.
func (f Frailty) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	advance := func(k int, b *mc.Block) {
		for year := math.Ceil(steps[k].From - timeRounding); year < steps[k].To-timeRounding; year++ {
			for i := range b.State[0] {
				b.State[0][i] *= f.shock(b.Stream)
			}
		}
	}
	return mc.Stepper{Steps: steps, Initial: []float64{1}, Advance: advance}, cmp.Or(f.validate(), err)
}

// newFrailties returns room for each year's frailties: 1 for no group, then each group's.
func (c *chain) newFrailties(horizon float64) [][]float64 {
	years := make([][]float64, int(horizon)+1)
	for year := range years {
		years[year] = slices.Repeat([]float64{1}, len(c.Groups)+1)
	}
	return years
}

func (c *chain) drawFrailties(years [][]float64, s draw.Source) {
	for g, group := range c.Groups {
		level := 1.0
		for _, year := range years {
			level *= group.Frailty.shock(s)
			year[g+1] = level
		}
	}
}
