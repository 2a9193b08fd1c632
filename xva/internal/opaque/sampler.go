package opaque

import (
	"context"
	"errors"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// errStrayed says that a fit's simulation leaves out an asset that was read.
var errStrayed = errors.New("xva: a trade reads an asset that it did not ask the market for")

// observation is what a backward induction needs of one step. Any row may be nil.
type observation struct {
	regress.Date
	deflator []float64
	amount   []float64 // what is paid in the step, or on offer
	goesOn   []float64 // 1 where the holder has taken nothing in the step
	formula  []float64
}

// An observer returns a step's observation of a block.
type observer func(step int, b *scenario.Block) observation

// rows returns the address of each row that is not nil.
func (o *observation) rows() (rows []*[]float64) {
	for _, list := range [...][][]float64{o.State, o.Drivers, o.Units} {
		for j := range list {
			rows = append(rows, &list[j])
		}
	}
	rows = append(rows, &o.deflator, &o.amount, &o.goesOn, &o.formula)
	kept := rows[:0]
	for _, row := range rows {
		if *row != nil {
			kept = append(kept, row)
		}
	}
	return kept
}

// sampler serves a fit's sample backwards, step by step. It keeps as many steps as its memory
// allows, and simulates the paths again for the next lot. So a long job takes longer, but
// never has fewer paths.
type sampler struct {
	replay   *scenario.Replay
	mostRows int

	memory *arena.Arena // rows for the whole sample
}

// memories are handed from one fit to the next, since fresh pages cost as much as the fit.
var memories = sync.Pool{New: func() any { return new(arena.Arena) }}

// close gives back the sampler's memory.
func (s *sampler) close() { memories.Put(s.memory) }

func newSampler(sim *scenario.Simulation, settings Settings, purpose scenario.Purpose, fit int) *sampler {
	const budget = 1 << 24 // numbers: 128 MiB
	paths := settings.Fits[fit].Paths
	s := &sampler{
		replay:   scenario.NewReplay(sim, settings.Seed, purpose.Of(fit), paths),
		memory:   memories.Get().(*arena.Arena),
		mostRows: budget / max(settings.sharing, 1) / paths,
	}
	s.replay.SetFit(fit)
	return s
}

// stored is a step's observation of the whole sample.
type stored struct {
	observation
	// targets lists where each row of a piece goes, or nil if it repeats another.
	targets [][]float64
}

// backwards returns a function that gives the observation of each step, when asked for them from
// the last to the first. An observation is good until the next is asked for.
func (s *sampler) backwards(ctx context.Context, observe observer) func(step int) (observation, error) {
	var lot []stored
	return func(step int) (observation, error) {
		if len(lot) == 0 {
			var err error
			lot, err = s.draw(ctx, step, observe)
			if err != nil {
				return observation{}, err
			}
		}
		next := lot[0].observation
		lot = lot[1:]
		return next, ctx.Err()
	}
}

// draw observes the whole sample on some steps, from the given one back.
func (s *sampler) draw(ctx context.Context, last int, observe observer) (lot []stored, err error) {
	s.memory.Release(0)
	for piece := range s.replay.Pieces() {
		b, first, err := s.replay.Piece(ctx, piece)
		if err != nil {
			return nil, err
		}
		// The first piece decides how many steps fit in memory, and the others follow it.
		hasRoom := func(i int) bool { return piece == 0 && i <= last && s.memory.Mark() <= s.mostRows }
		for i := 0; i < len(lot) || hasRoom(i); i++ {
			b.Arena().Release(0)
			o := observe(last-i, b)
			// Note the piece's rows before allocate points them elsewhere.
			var sources [][]float64
			for _, row := range o.rows() {
				sources = append(sources, *row)
			}
			if piece == 0 {
				lot = append(lot, s.allocate(o))
			}
			for j, target := range lot[i].targets {
				if target != nil {
					vec.Copy(target[first:][:b.Len()], sources[j])
				}
			}
		}
		if b.Strayed() {
			return nil, errStrayed
		}
	}
	return lot, nil
}

// allocate points the rows of a piece's observation at memory for the whole sample.
func (s *sampler) allocate(o observation) stored {
	whole := stored{observation: o}
	seen := map[*float64][]float64{} // by its first element, since one row may have several roles
	for _, row := range whole.rows() {
		source := &(*row)[0]
		var target []float64
		if seen[source] == nil {
			target = s.memory.Take(s.replay.Len())
			seen[source] = target
		}
		*row = seen[source]
		whole.targets = append(whole.targets, target)
	}
	return whole
}

// observe returns a station's variables and its deflator.
func (p *Position) observe(s *station, b *scenario.Block) observation {
	o := observation{Date: p.date(s, b), deflator: s.Values(b)}
	if o.Martingales == 0 {
		return o
	}
	// A martingale is discounted, so it takes the inverse of the rates' level to be money of its date.
	var unit []float64
	level := b.RateLevel(s.Slot)
	if level != nil {
		unit = b.Filled(1)
		vec.Div(unit, unit, level)
	}
	sim := b.Simulation()
	price := 0 // the index of the part among the drivers
	o.Units = make([][]float64, len(o.Drivers))
	for _, part := range p.assets {
		switch sim.Layout[part].Kind {
		case scenario.ShortRate:
			continue
		case scenario.AssetPrice:
			o.Units[price] = unit
		case scenario.ExchangeRate: // the foreign bank account has grown as well
			o.Units[price] = b.Scratch()
			vec.Div(o.Units[price], b.Relative(part, s.Slot), o.Drivers[price])
		}
		price++
	}
	return o
}
