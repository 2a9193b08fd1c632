package mc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
)

// Limits on a TimeGrid.
const (
	MaxDates = 20_000
	MaxSteps = 1_000_000
	MaxTime  = 1000.0 // years
)

// TimeGrid says when paths are observed and how finely they are stepped.
type TimeGrid struct {
	// Dates are the observation times in years, strictly increasing.
	// The first may be 0.
	Dates []float64
	// MaxStep is the longest step in years: a longer gap between dates is cut
	// into equal sub-steps. Zero leaves the choice to the process, and +Inf asks
	// for no sub-steps.
	MaxStep float64
	// Refine cuts every step again into this many equal ones. Zero means 1.
	Refine int

	breaks []float64       // increasing
	err    error           // from Grid, kept for Validate
	ctx    context.Context // nil unless it was given
}

// Grid returns n equally spaced dates, of which the last is horizon.
// Bad arguments are reported when the grid is used.
func Grid(horizon float64, n int) TimeGrid {
	err := cmp.Or(check.Positive("mc: grid horizon", horizon), check.Within("mc: number of dates", n, 1, MaxDates))
	if err != nil {
		return TimeGrid{err: err}
	}
	dates := make([]float64, n)
	for i := range dates {
		dates[i] = horizon * float64(i+1) / float64(n)
	}
	dates[n-1] = horizon
	return TimeGrid{Dates: dates}
}

// WithMaxStep returns the grid with MaxStep set.
func (g TimeGrid) WithMaxStep(step float64) TimeGrid {
	g.MaxStep = step
	return g
}

// WithBreaks returns a grid whose steps also end at some times, which are not observed. It serves a process that
// changes its law at them. A break within 1e-9 of a date, or past the last, adds no step.
func (g TimeGrid) WithBreaks(times ...float64) TimeGrid {
	g.breaks = slices.Compact(slices.Sorted(slices.Values(slices.Concat(g.breaks, times))))
	return g
}

// WithContext returns the grid with a context, for a call of Discretize. A run gives the grid its own.
func (g TimeGrid) WithContext(ctx context.Context) TimeGrid {
	g.ctx = ctx
	return g
}

// Context returns the grid's, which is never nil. A Discretize that takes long should return its error once it is done.
func (g TimeGrid) Context() context.Context {
	if g.ctx == nil {
		return context.Background()
	}
	return g.ctx
}

// periodEnds returns the dates and the breaks after 0, each as the To of a step.
func (g TimeGrid) periodEnds() (ends []Step) {
	const same = 1e-9 // years
	breaks := g.breaks
	var last float64
	for _, date := range g.Dates {
		for ; len(breaks) > 0 && breaks[0] < date-same; breaks = breaks[1:] {
			if breaks[0] > last+same {
				last = breaks[0]
				ends = append(ends, Step{To: last})
			}
		}
		if date > 0 {
			last = date
			ends = append(ends, Step{To: last, Observed: true})
		}
	}
	return ends
}

// Validate reports what is wrong with the grid, if anything.
func (g TimeGrid) Validate() error {
	if len(g.Dates) == 0 && g.err != nil {
		return g.err
	}
	return cmp.Or(
		check.Within("mc: number of dates", len(g.Dates), 1, MaxDates),
		check.Increasing("mc: Dates", g.Dates, within(0, MaxTime)),
		check.Within("mc: MaxStep", g.MaxStep, 0, math.Inf(1)),
		check.Within("mc: Refine", g.Refine, 0, MaxSteps),
		check.Each("mc: the breaks", g.breaks, check.NonNegative),
	)
}

// within returns the check of a range, for check.Each and its like.
func within(least, most float64) func(field string, x float64) error {
	return func(field string, x float64) error { return check.Within(field, x, least, most) }
}

// Step is one time step of a simulation.
type Step struct {
	From, To float64
	// Observed is true if To is one of the grid's dates.
	Observed bool
}

// Length returns the step's length in years.
func (s Step) Length() float64 { return s.To - s.From }

// Steps cuts the time from 0 to the last date into steps. A process passes its
// own choice of longest step, which applies if MaxStep is zero; an exact scheme
// passes +Inf.
func (g TimeGrid) Steps(defaultMaxStep float64) ([]Step, error) {
	if err := g.Validate(); err != nil {
		return nil, err
	}
	longest := cmp.Or(g.MaxStep, defaultMaxStep)
	horizon := g.Dates[len(g.Dates)-1]
	if !(longest > 0 && horizon/longest <= MaxSteps) {
		allowed := fmt.Sprintf("at least %g, for at most %d steps", horizon/MaxSteps, MaxSteps)
		return nil, check.Invalid("mc: the longest step", longest, allowed)
	}
	refine := float64(max(g.Refine, 1))
	var steps []Step
	var from float64
	for _, end := range g.periodEnds() {
		start, date := from, end.To
		const slack = 1e-9 // keeps a period that rounding has lengthened from gaining a step
		n := refine * max(1, math.Ceil((date-start)/longest-slack))
		if float64(len(steps))+n > MaxSteps+MaxDates {
			return nil, check.Invalid("mc: Refine", g.Refine, fmt.Sprintf("small enough for at most %d steps", MaxSteps))
		}
		for i := 1.0; i < n; i++ {
			to := start + (date-start)*i/n
			steps = append(steps, Step{From: from, To: to})
			from = to
		}
		steps = append(steps, Step{From: from, To: date, Observed: end.Observed})
		from = date
	}
	return steps, nil
}
