package opaque

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Pool is the flows of Poolable positions. Those that read the same assets are netted before
// they are regressed, and on those assets alone. So a trade that is a sum over twenty assets
// takes twenty small regressions.
type Pool struct {
	all   Position
	asked map[int][]int // by trade: the assets that it asked the market for
	parts []*Position
}

// Add adds a Poolable position's flows.
func (pool *Pool) Add(p *Position) {
	if pool.asked == nil {
		pool.all.calendar = p.calendar
		pool.asked = map[int][]int{}
	}
	trade := p.flows[0].trade
	asked := slices.Concat(pool.asked[trade], p.assets)
	slices.Sort(asked)
	pool.asked[trade] = slices.Compact(asked)
	pool.all.flows = append(pool.all.flows, p.flows...)
	pool.all.reads = append(pool.all.reads, p.reads...)
}

// Close ends the booking, and reports whether the pool has any flow.
func (pool *Pool) Close(m *scenario.Market) bool {
	if len(pool.all.flows) == 0 {
		return false
	}
	sortByDue(pool.all.flows)
	slices.Sort(pool.all.reads)
	isSame := func(a, b float64) bool { return math.Abs(a-b) <= scenario.SameTime }
	pool.all.reads = slices.CompactFunc(pool.all.reads, isSame)
	pool.all.addStations(m, nil)
	return true
}

// Fit makes it a Fittable.
func (pool *Pool) Fit(ctx context.Context, sim *scenario.Simulation, settings Settings) error {
	reads, err := pool.all.trace(ctx, sim, settings)
	if err != nil {
		return err
	}
	read := func(i int) (assets []int) {
		for part, isRead := range reads[i].Parts {
			if isRead && part != sim.Rates {
				assets = append(assets, part)
			}
		}
		return assets
	}
	err = pool.fitParts(ctx, sim, settings, reads, read)
	if errors.Is(err, errStrayed) { // some flow reads an asset only now and then
		asked := func(i int) []int { return pool.asked[pool.all.flows[i].trade] }
		err = pool.fitParts(ctx, sim, settings, reads, asked)
	}
	return err
}

// fitParts splits the flows by their assets and by whether they suit a lattice, and fits each part.
func (pool *Pool) fitParts(ctx context.Context, sim *scenario.Simulation, settings Settings,
	reads []scenario.Reads, assets func(flow int) []int) error {
	pool.parts = nil
	var partReads [][]scenario.Reads
	index := map[string]int{}
	for i, flow := range pool.all.flows {
		key := fmt.Sprint(assets(i), settings.factor(flow, reads[i], sim) != nil)
		k, found := index[key]
		if !found {
			k = len(pool.parts)
			index[key] = k
			part := &Position{calendar: pool.all.calendar, assets: assets(i), regressed: true}
			pool.parts = append(pool.parts, part)
			partReads = append(partReads, nil)
		}
		pool.parts[k].flows = append(pool.parts[k].flows, flow)
		partReads[k] = append(partReads[k], reads[i])
	}
	settings.MaxNodes /= len(pool.parts)
	return settings.each(ctx, len(pool.parts), func(ctx context.Context, k int, settings Settings) error {
		// Each part takes the pool's stations and waypoints up to its own last flow.
		part := pool.parts[k]
		last := part.flows[len(part.flows)-1].due
		isLate := func(s station) bool { return s.Time > last+scenario.SameTime }
		part.stations = slices.DeleteFunc(slices.Clone(pool.all.stations), isLate)
		part.waypoints = slices.DeleteFunc(slices.Clone(pool.all.waypoints), isLate)
		isTabulated := part.tabulate(ctx, sim, settings, partReads[k])
		if isTabulated {
			return nil
		}
		return part.fitTraced(ctx, sim, settings, partReads[k])
	})
}

// Scale makes it a Fittable.
func (pool *Pool) Scale(date int) (scale float64) {
	for _, p := range pool.parts {
		scale = max(scale, p.Scale(date))
	}
	return scale
}

// HasNoise makes it a Fittable.
func (pool *Pool) HasNoise() bool { return slices.ContainsFunc(pool.parts, (*Position).HasNoise) }

// IsTangled makes it a Fittable.
func (pool *Pool) IsTangled() bool { return slices.ContainsFunc(pool.parts, (*Position).IsTangled) }

// AddTo makes it a valuation.Position.
func (pool *Pool) AddTo(l valuation.Ledger, b *scenario.Block) {
	for _, p := range pool.parts {
		p.AddTo(l, b)
	}
}
