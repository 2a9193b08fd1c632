package index

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// maxSteps limits the grid of a fitted volatility, which keeps a table for each step.
const maxSteps = 10_000

func fitSteps(grid mc.TimeGrid) ([]mc.Step, error) {
	steps, err := grid.Steps(usualStep)
	return steps, cmp.Or(err, check.Within("index: the number of steps", len(steps), 1, maxSteps))
}

// stepAt returns the index of the step that holds time t, or the last.
func stepAt(steps []mc.Step, t float64) int {
	return sort.Search(len(steps)-1, func(k int) bool { return steps[k].To > t })
}

// Dupire returns the local volatility that gives a surface's prices. It is constant
// on each step of the grid and after the last. If the grid leaves the choice, those steps start very short, and
// end at the surface's Expiries, or the Breaks of an mc.Gaussian. It is flat beyond the levels that have
// 0.01% of the probability on either side. Calendar arbitrage is an error.
func Dupire(surface market.Surface, grid mc.TimeGrid) (sde.Coefficient, error) {
	if check.IsNil(surface) {
		return nil, check.Missing("index: the surface")
	}
	if grid.MaxStep == 0 && grid.Validate() == nil {
		grid = grid.WithBreaks(ownTimes(surface, grid.Dates)...)
	}
	steps, err := fitSteps(grid)
	if err != nil {
		return nil, err
	}
	tables := make([]*cubic.Table, len(steps))
	for k, step := range steps {
		tables[k], err = dupire(surface, step)
		if err != nil {
			return nil, fmt.Errorf("index: at time %v: %w", middle(step), err)
		}
	}
	return func(dst []float64, t float64, level []float64) { tables[stepAt(steps, t)].Map(dst, level) }, nil
}

// ownTimes returns those at which a local volatility changes quickly: its smile narrows towards time 0, and a fitted
// one starts anew at each expiry.
func ownTimes(surface market.Surface, dates []float64) (times []float64) {
	const growth, finest = 1.12, 1.0 / 256 // of the time so far, and of the first date
	const day = 1.0 / 365
	first := dates[min(sort.SearchFloat64s(dates, day), len(dates)-1)] // a day or more away, if any is
	// Steps shrink geometrically towards 0, from the time at which they are of the usual length.
	for t := usualStep / (growth - 1); t > finest*min(first, 1) && first > 0; t /= growth {
		times = append(times, t)
	}
	if fitted, ok := surface.(interface{ Expiries() []float64 }); ok {
		times = append(times, fitted.Expiries()...)
	}
	if piecewise, ok := surface.(mc.Gaussian); ok {
		times = append(times, piecewise.Breaks()...)
	}
	return times
}

// dupire tabulates the local volatility in the middle of a step, at the quantiles of evenly spaced normal scores:
//
//	σ² = 2·(∂call/∂t)/(strike²·density).
func dupire(surface market.Surface, step mc.Step) (*cubic.Table, error) {
	const (
		differenceShare      = 1.0 / 16 // of the step, on each side of its middle
		lastScore, scoreStep = 3.7, 0.1 // the last leaves 0.01% of the probability beyond it
		rounding             = 1e-6     // of a variance
	)
	t := middle(step)
	dt := differenceShare * step.Length()
	before, beforeErr := surface.Smile(t - dt)
	after, afterErr := surface.Smile(t + dt)
	smile, err := surface.Smile(t)
	if err := cmp.Or(beforeErr, afterErr, err); err != nil {
		return nil, err
	}
	var strikes, vols []float64
	for z := -lastScore; z < lastScore+scoreStep/2; z += scoreStep {
		k := smile.Quantile(special.NormalCDF(z))
		if k <= 0 || slices.Contains(strikes, k) {
			continue
		}
		variance := (after.Call(k) - before.Call(k)) / dt / (k * k * smile.Prob(k))
		if !(variance > -rounding && check.IsFinite(variance)) {
			return nil, check.Invalid(fmt.Sprint("the local variance at strike ", k), variance,
				"finite and at least 0; the surface has arbitrage or no density")
		}
		strikes = append(strikes, k)
		vols = append(vols, math.Sqrt(max(variance, 0)))
	}
	if len(strikes) == 0 {
		return nil, check.Invalid("the smile", "all at zero", "one with a density")
	}
	return cubic.Linear(strikes, vols), nil
}
