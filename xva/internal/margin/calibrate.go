package margin

import (
	"context"
	"math"
	"sync"

	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// A tally's bins are for the ratio of the change in value to the margin, from the lowest up in equal steps.
const lowestRatio, binWidth, bins = 0.25, 1.0 / 64, 256

// tally counts the paths of one band.
type tally struct {
	paths, exceeded int32
	ratios          [bins]int32 // the last has all that are higher
}

// count passes over paths that have no margin to speak of.
func count(tallies *[bands]tally, changes, margins []float64, sign float64, c *curve) {
	for i, margin := range margins {
		if margin <= unresolved*c.mean {
			continue
		}
		t, ratio := &tallies[vec.Search(margin/c.mean, edges[:])], sign*changes[i]/margin
		t.paths++
		if ratio > lowestRatio {
			t.ratios[int(min((ratio-lowestRatio)/binWidth, bins-1))]++
		}
		if ratio > 1 {
			t.exceeded++
		}
	}
}

func (t *tally) add(other *tally) {
	t.paths, t.exceeded = t.paths+other.paths, t.exceeded+other.exceeded
	for bin, count := range other.ratios {
		t.ratios[bin] += count
	}
}

// scale returns the one at which the margin is exceeded with a probability, or 1 if the gap may be noise.
func (t *tally) scale(probability, significant float64) float64 {
	const fewest = 8 // paths that should exceed it
	wanted := probability * float64(t.paths)
	if wanted < fewest || math.Abs(float64(t.exceeded)-wanted) < significant*math.Sqrt(wanted) {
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

// rescale gives each band that is clearly off a scale of its own, and the others one together.
func (c *curve) rescale(tallies *[bands]tally, probability float64) {
	const alone, together = 3.5, 2.5 // standard errors
	var others tally
	for band := range tallies {
		c.scales[band] = tallies[band].scale(probability, alone)
		if c.scales[band] == 1 {
			others.add(&tallies[band])
		}
	}
	for band, scale := range c.scales {
		if scale == 1 {
			c.scales[band] = others.scale(probability, together)
		}
	}
}

// calibrate rescales the curves, which the mean of a logarithm and a quantile of few paths both bias.
func (m *Model) calibrate(ctx context.Context, book *booking.Book, sim *scenario.Simulation, probability float64, config mc.Config) error {
	const tasks, pathsInTask = 16, 1 << 12
	tallies := make([][2][bands]tally, len(m.curves))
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
				count(&tallies[p][0], changes, margins[0], 1, &m.curves[p][0])
				count(&tallies[p][1], changes, margins[1], -1, &m.curves[p][1])
				locks[p].Unlock()
			}
		}
		return nil
	})
	var moved, whole float64
	for p := range tallies {
		for side := range tallies[p] {
			c := &m.curves[p][side]
			c.rescale(&tallies[p][side], probability)
			for band, scale := range c.scales {
				size := float64(tallies[p][side][band].paths) * middles[band] * c.mean
				moved, whole = moved+size*math.Abs(scale-1), whole+size
			}
		}
	}
	m.Correction = moved / max(whole, math.SmallestNonzeroFloat32)
	return err
}
