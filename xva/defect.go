package xva

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// defectBands makes them the octiles of Result.MartingaleDefect.
const defectBands = 8

// defect measures the drift of a level after a date, in bands of its value then.
type defect struct {
	part       int
	date, last *scenario.Slot
	edges      [defectBands]float64 // the lower end of each band
}

// newDefects returns one for each part that is not a martingale, from the middle of the simulation to its end.
func newDefects(ctx context.Context, sim *scenario.Simulation, config mc.Config) (defects []defect, err error) {
	const paths = 1024 // the bands need only be roughly equal
	if !sim.Stepper.NotMartingale {
		return nil, nil
	}
	pilot, err := sim.Sample(ctx, config, scenario.ForDefect, paths)
	if err != nil {
		return nil, err
	}
	dates := sim.Grid.Dates
	last := len(dates) - 1
	middle := max(min(sort.SearchFloat64s(dates, dates[last]/2), last-1), 0)
	for part, stepper := range sim.Parts {
		if !stepper.NotMartingale {
			continue
		}
		d := defect{part: part, date: &scenario.Slot{Index: middle}, last: &scenario.Slot{Index: last}}
		levels := slices.Sorted(slices.Values(pilot.Level(part, d.date)))
		for band := range d.edges {
			d.edges[band] = levels[band*paths/defectBands]
		}
		d.edges[0] = -math.MaxFloat64
		defects = append(defects, d)
	}
	return defects, nil
}

// evaluate writes each path's drift in the row of its band.
func (d defect) evaluate(out [][]float64, b *scenario.Block) {
	level := b.Level(d.part, d.date)
	drift, above := b.Scratch(), b.Scratch()
	zero := b.Filled(0)

	// drift = X(last) − X(date). From the top down, each band takes that of the paths above its edge, and leaves 0.
	vec.AddScaled(drift, b.Level(d.part, d.last), level, -1)
	for band := defectBands - 1; band >= 0; band-- {
		vec.Affine(above, level, 1, -d.edges[band])
		vec.Select(out[band], above, drift, zero)
		vec.Select(drift, above, zero, drift)
	}
}

// largestDefect returns the largest of the assets' sums of |drift| over their bands.
func largestDefect(bands []mc.Estimate) (largest mc.Estimate) {
	for asset := range slices.Chunk(bands, defectBands) {
		var total mc.Estimate
		for _, band := range asset {
			total = total.Plus(band.Scale(math.Copysign(1, band.Value)))
		}
		if total.Value > largest.Value {
			largest = total
		}
	}
	return largest
}
