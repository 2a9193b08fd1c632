package stepsize

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
)

// A Rule returns the longest step that prices options of one expiry well enough.
type Rule func(ctx context.Context, expiry float64) (float64, error)

// Plan is a grid with its steps settled.
type Plan struct {
	Grid mc.TimeGrid
	// Breaks shorten the early steps. They belong in the mc.Stepper.
	Breaks []float64
}

// Graded returns the steps that a rule asks for, unless the grid has a MaxStep. Early dates often need shorter
// steps than late ones, and get them only up to their own times.
func Graded(grid mc.TimeGrid, rule Rule) (Plan, error) {
	if err := grid.Validate(); err != nil || grid.MaxStep != 0 {
		return Plan{Grid: grid}, err
	}
	var plan Plan
	expiries := checkpoints(grid.Dates)
	// Going backwards, steps only shorten, since the paths to a late date pass through the early ones.
	longest := math.Inf(1)
	for i, expiry := range slices.Backward(expiries) {
		step, err := rule(grid.Context(), expiry)
		if err != nil {
			return plan, err
		}
		longest = min(longest, step)
		if i == len(expiries)-1 {
			grid.MaxStep = longest
		}
		if longest < grid.MaxStep {
			var from float64
			if i > 0 {
				from = expiries[i-1]
			}
			plan.Breaks = append(plan.Breaks, cuts(grid.Dates, from, expiry, longest)...)
		}
	}
	if len(expiries) == 0 {
		grid.MaxStep = math.Inf(1)
	}
	slices.Sort(plan.Breaks)
	plan.Grid = grid.WithBreaks(plan.Breaks...)
	return plan, nil
}

// checkpoints returns the dates whose steps serve those before them. An error changes slowly with the expiry, so
// few are needed.
func checkpoints(dates []float64) (expiries []float64) {
	const day = 1.0 / 365 // nothing that is priced expires sooner
	const ratio = 6       // of one checkpoint to the one before, at most, where the dates allow
	for i, date := range dates {
		var isNeeded bool
		switch {
		case i == len(dates)-1:
			isNeeded = date > 0
		case date >= day:
			isNeeded = expiries == nil || dates[i+1] > ratio*expiries[len(expiries)-1]
		}
		if isNeeded {
			expiries = append(expiries, date)
		}
	}
	return expiries
}

// cuts returns the times that cut the periods between some of the dates into short enough steps.
func cuts(dates []float64, from, to, longest float64) (times []float64) {
	for _, date := range dates {
		if date <= from || date > to {
			continue
		}
		const rounding = 1e-9
		pieces := min(math.Ceil((date-from)/longest-rounding), mostSteps)
		for i := 1.0; i < pieces; i++ {
			times = append(times, from+(date-from)*i/pieces)
		}
		from = date
	}
	return times
}
