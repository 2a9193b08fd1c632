package lsmc

import (
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// innerPaths is a nested simulation, with room for a decision on each path.
type innerPaths struct {
	block          *mc.Block
	payoff, margin []float64
	alive          []float64 // 1 until the path exercises, then 0
}

// newInnerPaths prepares those of outer path i. Their stream depends on nothing but that path.
func (s *Strategy) newInnerPaths(outer *mc.Paths, i, count int) innerPaths {
	const mixer = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio, as in Fibonacci hashing
	var key uint64
	for date := range outer.Dates() {
		key = key*mixer + math.Float64bits(outer.Level(date)[i])
	}
	return innerPaths{
		block:  s.stepper.NewBlock(count, mc.NewStream(key, 0)),
		payoff: make([]float64, count),
		margin: make([]float64, count),
		alive:  make([]float64, count),
	}
}

// pathGap returns the most that hindsight gains on one path, net of the martingale
// that the policy's value defines.
func (s *Strategy) pathGap(ctx context.Context, paths *mc.Paths, i, innerCount int) (gap float64) {
	last := len(paths.Dates()) - 1
	inner := s.newInnerPaths(paths, i, innerCount)
	var owed float64 // the sum, over earlier exercises, of payoff less continuation
	for date := 0; date < last && ctx.Err() == nil; date++ {
		// Every inner path starts from the outer one's state, so the first speaks for all.
		for j, variable := range inner.block.State {
			vec.Fill(variable, paths.State(date, j)[i])
		}
		s.decide(inner.payoff, inner.margin, date, inner.block.State)
		payoff := inner.payoff[0]
		exercised := inner.margin[0] > 0
		if !(payoff > 0) { // never the best time to stop
			continue
		}
		advantage := payoff - s.continuation(inner, date)
		if exercised {
			gap = max(gap, -owed)
			owed += advantage
		} else {
			gap = max(gap, advantage-owed)
		}
	}
	return max(gap, -owed)
}

// continuation returns the mean of following the policy after a date.
func (s *Strategy) continuation(inner innerPaths, date int) float64 {
	var sum float64
	vec.Fill(inner.alive, 1)
	from := s.option.Dates.Dates[date]
	for k, step := range s.stepper.Steps {
		if step.To <= from {
			continue
		}
		if err := s.stepper.Step(k, inner.block); err != nil {
			return math.NaN() // which the run reports
		}
		if !step.Observed {
			continue
		}
		date++
		s.decide(inner.payoff, inner.margin, date, inner.block.State)
		// exercised = alive where the margin is positive, and 0 elsewhere; it takes the margin's room
		exercised := inner.margin
		vec.Ramp(exercised, inner.margin, 1, 0, 1)
		vec.Select(exercised, exercised, inner.alive, exercised)
		sum += vec.Dot(exercised, inner.payoff)
		vec.AddScaled(inner.alive, inner.alive, exercised, -1)
		if vec.Sum(inner.alive) == 0 {
			break
		}
	}
	return sum / float64(len(inner.alive))
}
