package margin

import (
	"context"
	"math"
	"sync"

	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// A tally's bins are for the ratio of the change in value to the margin, from the lowest up in equal steps.
const (
	lowestRatio, binWidth = 0.5, 1.0 / 128
	bins                  = 192
)

// tally counts paths that have any margin to speak of, where that is under its median and over.
type tally struct {
	paths, exceeded [2]int
	ratios          [bins]int // the last has all that are higher
}

func (t *tally) count(changes, margins []float64, sign float64, c curve) {
	for i, margin := range margins {
		if margin <= c.floor {
			continue
		}
		half, ratio := 0, sign*changes[i]/margin
		if margin > c.median {
			half = 1
		}
		t.paths[half]++
		if ratio > lowestRatio {
			t.ratios[int(min((ratio-lowestRatio)/binWidth, bins-1))]++
		}
		if ratio > 1 {
			t.exceeded[half]++
		}
	}
}

// scale returns the one at which the margin is exceeded with a probability, or 1 if the gap may be noise.
func (t *tally) scale(probability float64) float64 {
	const significant, fewest = 2.5, 25 // standard errors, and paths that should exceed it
	wanted := probability * float64(t.paths[0]+t.paths[1])
	if wanted < fewest || math.Abs(float64(t.exceeded[0]+t.exceeded[1])-wanted) < significant*math.Sqrt(wanted) {
		return 1
	}
	for bin := bins - 1; bin >= 0; bin-- {
		count := float64(t.ratios[bin])
		if count >= wanted {
			return lowestRatio + binWidth*(float64(bin+1)-wanted/count)
		}
		wanted -= count
	}
	return lowestRatio
}

// calibrate rescales the curves, which the mean of a logarithm and a quantile of few paths both bias.
func (m *Model) calibrate(ctx context.Context, book *booking.Book, sim *scenario.Simulation, probability float64, config mc.Config) error {
	const tasks, pathsInTask = 16, 1 << 12
	tallies := make([][2]tally, len(m.curves))
	locks := make([]sync.Mutex, len(m.curves))
	err := parallel.For(ctx, config.Workers, tasks, func(ctx context.Context, task int) error {
		sample := scenario.NewReplay(sim, config.Seed, scenario.ForMargin.Of(1+task), pathsInTask)
		for piece := range sample.Pieces() {
			b, _, err := sample.Piece(ctx, piece)
			if err != nil {
				return err
			}
			ledger, changes, margins := book.Value(b), b.Scratch(), [2][]float64{b.Scratch(), b.Scratch()}
			for p, period := range book.Periods {
				change(changes, ledger, p, b)
				m.Amounts(margins, p, ledger, period.Open, b)
				locks[p].Lock()
				tallies[p][0].count(changes, margins[0], 1, m.curves[p][0])
				tallies[p][1].count(changes, margins[1], -1, m.curves[p][1])
				locks[p].Unlock()
			}
		}
		return nil
	})
	var paths, exceeded [2]float64
	for p := range tallies {
		for side := range tallies[p] {
			t := &tallies[p][side]
			m.curves[p][side].scale *= t.scale(probability)
			for half := 0; half < 2 && min(t.paths[0], t.paths[1]) > 0; half++ {
				paths[half] += float64(t.paths[half])
				exceeded[half] += float64(t.exceeded[half])
			}
		}
	}
	const enough = 200 // paths that should exceed it in each half, for a ratio to be known to 10%
	m.Imbalance = 1
	if probability*min(paths[0], paths[1]) > enough {
		m.Imbalance = (exceeded[0] + 1) / paths[0] / ((exceeded[1] + 1) / paths[1])
	}
	return err
}
