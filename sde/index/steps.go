package index

import (
	"cmp"
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

const usualStep = 1.0 / 52

// planSteps validates some stocks, and returns the steps that they and an index's volatility need.
// That volatility may be nil.
func planSteps(grid mc.TimeGrid, index sde.Coefficient, stocks []Stock) (stepsize.Plan, error) {
	if err := cmp.Or(grid.Validate(), validateStocks(stocks)); err != nil {
		return stepsize.Plan{}, err
	}
	vols := []stepsize.Coefficient{index}
	for _, stock := range stocks {
		vols = append(vols, stock.Vol)
	}
	jumps := stepsize.Jumps(grid, 1, vols...)
	plan, err := stepsize.Graded(grid, func(ctx context.Context, expiry float64) (float64, error) {
		longest := usualStep
		for _, vol := range []sde.Coefficient{index, steepest(stocks, expiry)} {
			if vol == nil {
				continue
			}
			pilot := stepsize.Pilot{Process: Model{Vol: vol}, Breaks: jumps, Usual: usualStep, Package: "index"}
			step, err := pilot.Step(ctx, expiry)
			if err != nil {
				return 0, err
			}
			longest = min(longest, step)
		}
		return longest, nil
	})
	return plan.With(jumps), err
}

// steepest returns the volatility that changes most with the level, halfway to an expiry. It is nil if none changes.
func steepest(stocks []Stock, expiry float64) (vol sde.Coefficient) {
	const usualVol = 0.3
	deviation := usualVol * math.Sqrt(expiry/2)
	levels := []float64{math.Exp(-deviation), 1, math.Exp(deviation)}
	vols := make([]float64, len(levels))
	var largest float64
	for _, stock := range stocks {
		stock.Vol(vols, expiry/2, levels)
		change := math.Abs(vols[0]-vols[1]) + math.Abs(vols[2]-vols[1])
		if change > largest {
			vol, largest = stock.Vol, change
		}
	}
	return vol
}
