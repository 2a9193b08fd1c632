package xva

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// defect measures the drift of the level after a date, in bands of its value then.
type defect struct {
	date  int
	edges []float64 // the lower end of each band
}

func newDefect(ctx context.Context, stepper prepared, grid mc.TimeGrid, config mc.Config) (defect, error) {
	const bands, paths = 8, 256
	pilot, err := mc.Simulate(ctx, stepper, grid, mc.Config{Paths: paths, Batches: 2, Seed: config.Seed, Workers: 1}.Fork(1))
	if err != nil {
		return defect{}, err
	}
	last := len(grid.Dates) - 1
	d := defect{date: max(min(sort.SearchFloat64s(grid.Dates, grid.Dates[last]/2), last-1), 0), edges: []float64{-math.MaxFloat64}}
	levels := slices.Sorted(slices.Values(pilot.Level(d.date)))
	for band := 1; band < bands; band++ {
		d.edges = append(d.edges, levels[band*paths/bands])
	}
	return d, nil
}

// evaluate writes each path's drift in the row of its band.
func (d defect) evaluate(out [][]float64, paths *mc.Paths) {
	if len(out) == 0 {
		return
	}
	drift, above, zero := paths.Scratch(), paths.Scratch(), paths.Scratch()
	clear(zero)
	vec.AddScaled(drift, paths.Final(), paths.Level(d.date), -1)
	for band, edge := range slices.Backward(d.edges) {
		vec.Affine(above, paths.Level(d.date), 1, -edge)
		vec.Select(out[band], above, drift, zero)
		vec.Select(drift, above, zero, drift)
	}
}

func totalDefect(bands []mc.Estimate) (total mc.Estimate) {
	for _, band := range bands {
		total = total.Plus(band.Scale(math.Copysign(1, band.Value)))
	}
	return total
}
