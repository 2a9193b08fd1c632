package lsmc

import (
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// pathGap returns the most that hindsight gains on one path, net of the martingale
// that the policy's value defines.
func (s *Strategy) pathGap(ctx context.Context, paths *mc.Paths, i, inner int) (gap float64) {
	last := len(paths.Dates()) - 1
	var key uint64 // the inner stream depends on nothing but the path
	for date := range last + 1 {
		key = key*0x9e3779b97f4a7c15 + math.Float64bits(paths.Level(date)[i])
	}
	block := s.stepper.NewBlock(inner, mc.NewStream(key, 0))
	work := [3][]float64{make([]float64, inner), make([]float64, inner), make([]float64, inner)}
	var owed float64 // the sum, over earlier exercises, of payoff less continuation
	for date := 0; date < last && ctx.Err() == nil; date++ {
		for j, variable := range block.State {
			vec.Fill(variable, paths.State(date, j)[i])
		}
		s.decide(work[0], work[1], date, block.State)
		payoff, exercised := work[0][0], work[1][0] > 0
		if !(payoff > 0) { // never the best time to stop
			continue
		}
		if advantage := payoff - s.continuation(block, date, work); exercised {
			gap, owed = max(gap, -owed), owed+advantage
		} else {
			gap = max(gap, advantage-owed)
		}
	}
	return max(gap, -owed)
}

// continuation returns the mean of following the policy after a date.
func (s *Strategy) continuation(block *mc.Block, date int, work [3][]float64) (sum float64) {
	payoff, margin, alive := work[0], work[1], work[2]
	vec.Fill(alive, 1)
	from := s.option.Dates.Dates[date]
	for k, step := range s.stepper.Steps {
		if step.To <= from {
			continue
		}
		if s.stepper.Step(k, block) != nil {
			return math.NaN() // which the run reports
		}
		if step.Observed {
			date++
			s.decide(payoff, margin, date, block.State)
			vec.Ramp(margin, margin, 1, 0, 1)
			vec.Select(margin, margin, alive, margin)
			sum += vec.Dot(margin, payoff)
			if vec.AddScaled(alive, alive, margin, -1); vec.Sum(alive) == 0 {
				break
			}
		}
	}
	return sum / float64(len(alive))
}
