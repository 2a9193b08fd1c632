package booking

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Trade is a trade's two descriptions. It needs at least one.
type Trade struct {
	Claims func() ([]claim.Claim, error)
	Flows  *opaque.Trade
}

// Settings say how to book.
type Settings struct {
	// AlwaysRegress ignores claims and formulas.
	AlwaysRegress bool
	// ByTrade also values each trade on its own.
	ByTrade bool
	// Rough uses coarse lattices, for a pilot run.
	Rough bool
	// KeepsParts fills Book.Parts.
	KeepsParts bool
	Workers    int
}

// Book is a netting set's positions.
type Book struct {
	*valuation.Calendar
	// Events are the times of the flows, in order.
	Events []valuation.Event
	// Assets are the parts that the trades read, but for the base's rates. Exercised are those on which a holder
	// chooses, and Mixed those that have both deliveries, which take them for martingales, and regressed flows.
	Assets, Exercised, Mixed []int

	// IsOpaque says that some trade is valued from its flows.
	IsOpaque bool
	// Parts is nil unless the settings ask for it.
	Parts *Parts

	total   []valuation.Position
	byTrade [][]valuation.Position

	fixings  []*linear.Fixings // one for each currency that is used
	planners []valuation.Planner
	fits     []opaque.Fittable
	factors  []option.Factor // by part, for the flows that suit a lattice
	steps    []float64       // for each date that has a residual
}

// New books some trades. A fault in one of them is an *opaque.Error.
func New(ctx context.Context, m *scenario.Market, c *valuation.Calendar, trades []Trade,
	settings Settings) (*Book, error) {
	models, err := newModels(m.World())
	if err != nil {
		return nil, err
	}
	for {
		m.Forget()
		k := newBooker(m, c, models, settings)
		if err := k.book(trades); err != nil {
			return nil, err
		}
		unresolved, err := solve(ctx, k.netted, k.alone, settings)
		if err != nil {
			return nil, err
		}
		if len(unresolved) == 0 {
			if !settings.AlwaysRegress {
				k.factors = models.baseFactors()
			}
			k.Assets = m.Assets()
			return k.Book, nil
		}
		models.abandon(unresolved) // their options are booked again, as flows
	}
}

// Survey returns the events of some trades, without valuing them. It needs a draft market.
func Survey(m *scenario.Market, trades []Trade) ([]valuation.Event, error) {
	models, err := newModels(m.World())
	if err != nil {
		return nil, err
	}
	k := newBooker(m, valuation.NewCalendar(m, []float64{0}, valuation.Terms{}), models, Settings{})
	err = k.book(trades)
	return k.Events, err
}

// tableBudget is the memory for a netting set's tables, in numbers: 128 MiB. The tables of
// single trades get twice as much again. Past that, the lattices grow coarser.
const tableBudget = 1 << 24

// solve fills the tables of the netted positions, and of those for single trades. It returns the
// factors whose lattices are too coarse.
func solve(ctx context.Context, netted, alone []option.Solvable,
	settings Settings) (unresolved []option.Factor, err error) {
	nodesPerTable := func(budget int, positions []option.Solvable) int {
		var tables int
		for _, p := range positions {
			tables += p.Tables()
		}
		return budget / max(tables, 1)
	}
	forNetted := option.Resolution{MaxNodes: nodesPerTable(tableBudget, netted)}
	forAlone := option.Resolution{MaxNodes: nodesPerTable(2*tableBudget, alone), Unchecked: true}
	if settings.Rough {
		forNetted = forNetted.Rough()
	}

	// Every solve runs to its end, so that the error does not depend on which comes first.
	all := append(netted, alone...)
	errs := make([]error, len(all))
	err = parallel.For(ctx, settings.Workers, len(all), func(ctx context.Context, i int) error {
		if i < len(netted) {
			errs[i] = all[i].Solve(ctx, forNetted)
		} else {
			errs[i] = all[i].Solve(ctx, forAlone)
		}
		return nil
	})
	for i, failure := range errs {
		if errors.Is(failure, option.ErrUnresolved) {
			unresolved = append(unresolved, all[i].Factor())
		} else {
			err = cmp.Or(err, failure)
		}
	}
	return unresolved, err
}

// Plan completes the positions for the simulation's dates. It returns the number of independent
// normals that they need on each.
func (b *Book) Plan(ctx context.Context, dates []float64) (noise int, err error) {
	for _, fixings := range b.fixings {
		noise = fixings.Plan(dates, noise)
	}
	for _, p := range b.planners {
		if err := p.Plan(ctx); err != nil {
			return 0, err
		}
	}
	return noise, nil
}

// Fit runs the regressions. A fault in one trade is an *opaque.Error.
func (b *Book) Fit(ctx context.Context, sim *scenario.Simulation, settings opaque.Settings) error {
	if len(b.fits) == 0 {
		return nil
	}
	if settings.Fits[0].Basis == nil { // a user who gives one asks for a regression
		settings.Factors = b.factors
		settings.MaxNodes = tableBudget / len(b.fits) / len(b.Dates)
	}
	if err := opaque.FitAll(ctx, b.fits, sim, settings); err != nil {
		return err
	}
	// Under a margin period the fits' errors cancel between default and close-out, and a residual
	// would only add noise. Today's still corrects today's value.
	if b.Lags() {
		b.steps = make([]float64, 1)
		return nil
	}
	b.steps = make([]float64, len(b.Dates))
	for k := range b.steps {
		for _, p := range b.total {
			if fitted, ok := p.(opaque.Fittable); ok {
				b.steps[k] = max(b.steps[k], opaque.SmallChange*fitted.Scale(k))
			}
		}
	}
	return nil
}

// JoinsDates reports whether a value depends on an earlier choice, or on a regression along the paths.
func (b *Book) JoinsDates() bool { return len(b.Exercised) > 0 || len(b.fits) > 0 }

// HasNoise reports whether any value rests on a sample. It needs Fit.
func (b *Book) HasNoise() bool { return slices.ContainsFunc(b.fits, opaque.Fittable.HasNoise) }

// IsTangled reports whether some value is beyond its regression. It needs Fit.
func (b *Book) IsTangled() bool { return slices.ContainsFunc(b.fits, opaque.Fittable.IsTangled) }

// Step returns a change of value that is small enough to take a slope over, or 0 if nothing is
// regressed on the date.
func (b *Book) Step(date int) float64 {
	if date >= len(b.steps) {
		return 0
	}
	return b.steps[date]
}

// Empty returns a ledger of zeros, in scratch space.
func (b *Book) Empty(block *scenario.Block) valuation.Ledger { return b.NewLedger(block, len(b.steps)) }

// Value returns the netting set's ledger, in scratch space.
func (b *Book) Value(block *scenario.Block) valuation.Ledger {
	l := b.Empty(block)
	l.Add(b.total, block)
	return l
}

// ValueTrade returns one trade's ledger, in scratch space. It needs Settings.ByTrade.
func (b *Book) ValueTrade(index int, block *scenario.Block) valuation.Ledger {
	l := b.Empty(block)
	l.Add(b.byTrade[index], block)
	return l
}
