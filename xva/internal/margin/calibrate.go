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

// tallyPaths adds each path to the tally of its band. It passes over those that have no margin to speak of.
func tallyPaths(tallies *[bands]tally, changes, margins []float64, sign float64, c *curve) {
	for i, margin := range margins {
		if margin <= unresolved*c.mean {
			continue
		}
		t := &tallies[vec.Search(margin/c.mean, bandEdges[:])]
		ratio := sign * changes[i] / margin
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
	t.paths += other.paths
	t.exceeded += other.exceeded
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
	// Count down from the highest ratio until enough paths exceed it, and interpolate in that bin.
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
func (m *Model) calibrate(ctx context.Context, book *booking.Book, sim *scenario.Simulation,
	probability float64, config mc.Config) error {
	tallies, err := m.backtest(ctx, book, sim, config)
	var moved, whole float64 // the margin that the scales add or take away, and all of it
	for p := range tallies {
		for side := range tallies[p] {
			c := &m.curves[p][side]
			c.rescale(&tallies[p][side], probability)
			for band, scale := range c.scales {
				size := float64(tallies[p][side][band].paths) * bandMiddles[band] * c.mean
				moved += size * math.Abs(scale-1)
				whole += size
			}
		}
	}
	m.Correction = moved / max(whole, math.SmallestNonzeroFloat32)
	return err
}

// backtest compares the margin with the change in value on fresh paths. Its tallies are by period, side and band.
// They are whole numbers, so the order of the tasks cannot change them.
func (m *Model) backtest(ctx context.Context, book *booking.Book, sim *scenario.Simulation,
	config mc.Config) ([][2][bands]tally, error) {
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
			ledger := book.Value(b)
			changes := b.Scratch()
			margins := [2][]float64{b.Scratch(), b.Scratch()}
			for p, period := range book.Periods {
				valueChange(changes, ledger, p, b)
				m.Amounts(margins, p, ledger, period.Open, b)
				locks[p].Lock()
				tallyPaths(&tallies[p][received], changes, margins[received], 1, &m.curves[p][received])
				tallyPaths(&tallies[p][posted], changes, margins[posted], -1, &m.curves[p][posted])
				locks[p].Unlock()
			}
		}
		return nil
	})
	return tallies, err
}
