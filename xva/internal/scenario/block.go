package scenario

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// Paths is the joint state of some paths, as in mc.Paths.
type Paths interface {
	Len() int
	State(date, variable int) []float64
}

// Block is some paths of the market, with scratch space. The rows of state that it
// returns must not be changed.
//
// It has no exported field, since xva.Scenario has the same underlying type.
type Block struct {
	sim       *Simulation
	paths     Paths
	scratch   arena.Arena
	rateState [][]float64 // reused

	currency int   // whose rates RateLevel and RateFactor read
	fit      int   // which of a job's independent fits values the block
	reads    Reads // since Trace began
	strayed  bool  // a part was read that the simulation leaves out
}

// Reads is what has been read from a block, apart from today's state.
type Reads struct {
	First, Last int    // dates; First is after Last if there are none
	Parts       []bool // by part
	// Inner is true if an asset's state was read, other than its level.
	Inner bool
}

// NewBlock returns a block of a simulation. It needs paths from Load.
func NewBlock(sim *Simulation) *Block {
	b := &Block{sim: sim}
	b.reads.Parts = make([]bool, len(sim.Parts))
	return b
}

// Load puts new paths in the block, and takes back all scratch space.
func (b *Block) Load(paths Paths) *Block {
	b.paths = paths
	b.currency = Base
	b.scratch.Release(0)
	return b
}

// Currency returns the one whose rates RateLevel and RateFactor read.
func (b *Block) Currency() int { return b.currency }

// SetCurrency chooses it.
func (b *Block) SetCurrency(currency int) { b.currency = currency }

// Fit returns which of a job's independent fits values the block.
func (b *Block) Fit() int { return b.fit }

// SetFit chooses the fit.
func (b *Block) SetFit(fit int) { b.fit = fit }

// Simulation returns the block's source.
func (b *Block) Simulation() *Simulation { return b.sim }

// Len returns the number of paths.
func (b *Block) Len() int { return b.paths.Len() }

// Cancelled reports whether the job is being abandoned. Valuation may then stop short,
// since mc returns the context's error in place of the result.
func (b *Block) Cancelled() bool {
	select {
	case <-b.sim.done:
		return true
	default:
		return false
	}
}

// Arena returns the scratch space, for marking and releasing it.
func (b *Block) Arena() *arena.Arena { return &b.scratch }

// Scratch lends a row with arbitrary contents.
func (b *Block) Scratch() []float64 {
	if b.paths == nil { // no run has made it
		return nil
	}
	return b.scratch.Take(b.paths.Len())
}

// Filled lends a row of one value.
func (b *Block) Filled(value float64) []float64 {
	row := b.Scratch()
	vec.Fill(row, value)
	return row
}

// Zeros lends rows of zeros.
func (b *Block) Zeros(count int) [][]float64 {
	rows := b.scratch.TakeMany(count, b.paths.Len())
	for _, row := range rows {
		vec.Fill(row, 0)
	}
	return rows
}

// Observe returns an observable's values in scratch space.
func (b *Block) Observe(o Observable) []float64 {
	values := b.Scratch()
	defer b.scratch.Release(b.scratch.Mark())
	o(values, b)
	return values
}

// Trace sets dst to an observable's values, and returns what it read.
func (b *Block) Trace(dst []float64, o Observable) Reads {
	defer b.scratch.Release(b.scratch.Mark())
	b.reads = Reads{First: math.MaxInt, Parts: make([]bool, len(b.sim.Parts))}
	o(dst, b)
	reads := b.reads
	reads.Parts = slices.Clone(reads.Parts)
	return reads
}

// Strayed reports whether a part was read that the simulation leaves out.
func (b *Block) Strayed() bool { return b.strayed }

// State returns one of a part's state variables on a date.
func (b *Block) State(part int, date *Slot, variable int) []float64 {
	if date.Index > 0 { // today's state is known, so reading it does not count
		b.reads.First = min(b.reads.First, date.Index)
		b.reads.Last = max(b.reads.Last, date.Index)
		b.reads.Parts[part] = true
		if variable > 0 && b.sim.Layout[part].Kind != ShortRate {
			b.reads.Inner = true
		}
	}
	offset := b.sim.offsets[part]
	if offset == leftOut {
		b.strayed = b.strayed || date.Index > 0
		return b.Filled(b.sim.Parts[part].Initial[variable])
	}
	return b.paths.State(date.Index, offset+variable)
}

// AppendState appends a part's state variables, from the given one on.
func (b *Block) AppendState(dst [][]float64, part int, date *Slot, from int) [][]float64 {
	for j := from; j < len(b.sim.Parts[part].Initial); j++ {
		dst = append(dst, b.State(part, date, j))
	}
	return dst
}

// Level returns a part's level on a date.
func (b *Block) Level(part int, date *Slot) []float64 { return b.State(part, date, 0) }

// RateLevel returns the rates' level on a date, or nil if they follow the curve.
func (b *Block) RateLevel(date *Slot) []float64 { return b.rateLevel(b.currency, date) }

func (b *Block) rateLevel(currency int, date *Slot) []float64 {
	part := b.sim.Currencies[currency].RatesPart
	if part == NoPart {
		return nil
	}
	return b.Level(part, date)
}

// RateFactor returns the factor of an mc.GaussianRate on a date.
func (b *Block) RateFactor(date *Slot) []float64 {
	return b.State(b.sim.Currencies[b.currency].RatesPart, date, 1)
}

// Relative returns a price over its forward:
//
//	asset:         its level / the level of its currency's rates
//	exchange rate: its level · the level of its currency's rates / that of the base's
func (b *Block) Relative(part int, date *Slot) []float64 {
	level := b.Level(part, date)
	pricedIn := b.sim.Layout[part].Currency
	if b.sim.Layout[part].Kind == ExchangeRate {
		level = b.times(level, b.rateLevel(pricedIn, date))
		pricedIn = Base
	}
	rates := b.rateLevel(pricedIn, date)
	if rates == nil {
		return level
	}
	ratio := b.Scratch()
	vec.Div(ratio, level, rates)
	return ratio
}

// Martingale returns a multiple of the discounted value in the base of an asset, or of a foreign bank account.
func (b *Block) Martingale(part int, date *Slot) []float64 {
	fx := b.sim.Currencies[b.sim.Layout[part].Currency].FXPart
	if fx == NoPart || fx == part {
		return b.Level(part, date)
	}
	return b.times(b.Level(part, date), b.Level(fx, date))
}

// times returns x·y, or x if y is nil.
func (b *Block) times(x, y []float64) []float64 {
	if y == nil {
		return x
	}
	product := b.Scratch()
	vec.Mul(product, x, y)
	return product
}

// Noise returns one of the standard normals that are drawn for the period up to a date,
// independently of the market.
func (b *Block) Noise(date *Slot, index int) []float64 {
	return b.paths.State(date.Index, b.sim.marketWidth+index)
}
