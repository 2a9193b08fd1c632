package margin

import (
	"context"
	"slices"

	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// The sides of a margin, as indexes.
const received, posted = 0, 1

// Model gives the margin that we receive, which is side 0, and that which we post.
type Model struct {
	// Correction is the share of all margin by which the curves had to be rescaled.
	Correction float64

	variables []variable // the leads first
	leads     int        // one variable of each part, as in regress.Date
	usesValue bool       // the book's value comes before them, as one more lead
	curves    [][2]curve // by period
}

// variable is one of a part's state.
type variable struct{ part, index int }

// newModel chooses the variables of a book's margin.
func newModel(book *booking.Book, sim *scenario.Simulation) *Model {
	m := new(Model)
	parts := book.Assets
	if sim.Rates != scenario.NoPart {
		parts = append(slices.Clone(parts), sim.Rates)
	}
	for _, part := range parts {
		m.variables = append(m.variables, variable{part, sim.Parts[part].Derived})
	}
	m.leads = len(m.variables)
	for _, part := range parts {
		for index := sim.Parts[part].Derived + 1; index < len(sim.Parts[part].Initial); index++ {
			m.variables = append(m.variables, variable{part, index})
		}
	}
	m.usesValue = len(m.variables) != 1 || book.JoinsDates()
	return m
}

// outerPaths is the number of states at which quantiles are simulated. A regression takes twice as many.
const outerPaths = 1 << 9

// Fit returns the model of a book's margin periods, in which flows must stay owed.
func Fit(ctx context.Context, book *booking.Book, sim *scenario.Simulation, quantile float64,
	config mc.Config) (*Model, error) {
	m := newModel(book, sim)
	paths := outerPaths
	if m.usesValue {
		paths *= 2
	}
	n := newNest(book, sim, quantile, config, paths)
	quantiles, err := n.quantiles(ctx)
	if err != nil {
		return nil, err
	}

	// Fit each period's quantiles to the state of the outer paths as it opens.
	b := scenario.NewBlock(sim).Load(n.outer)
	ledger := book.Value(b)
	m.curves = make([][2]curve, len(book.Periods))
	for p, period := range book.Periods {
		state := m.state(ledger, period.Open, b)
		nodes := regress.Date{State: state, Leads: m.leads + len(state) - len(m.variables)}
		for side := range m.curves[p] {
			m.curves[p][side], err = newCurve(quantiles[p][side], nodes, period.Open == 0)
			if err != nil {
				return nil, err
			}
		}
	}
	return m, m.calibrate(ctx, book, sim, 1-quantile, config)
}

// state returns the variables of the curves on a date.
func (m *Model) state(l valuation.Ledger, date int, b *scenario.Block) (state [][]float64) {
	if m.usesValue {
		state = append(state, l.Value[date])
	}
	for i, v := range m.variables {
		row := b.State(v.part, l.Dates[date].Slot, v.index)
		today := b.Simulation().Parts[v.part].Initial[v.index]
		if i >= m.leads && today > 0 {
			// A log margin follows the logarithm of a variance, down to what that gains in a margin period.
			const small = 0.1 // of today's
			stretched := b.Scratch()
			vec.Affine(stretched, row, 1/(small*today), 0)
			vec.Asinh(stretched, stretched, 1, 0)
			row = stretched
		}
		state = append(state, row)
	}
	return state
}

// Amounts sets both sides' margin in a period. The ledger has its first day as a date.
func (m *Model) Amounts(dst [2][]float64, period int, l valuation.Ledger, date int, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	state := m.state(l, date, b)
	for side, row := range dst {
		m.curves[period][side].evaluate(row, state, b)
	}
}

// valueChange sets dst to the change in value over a period, with its flows, discounted to its start:
//
//	(B(0,close)·V(close) + unpaid flows)/B(0,open) − V(open)
func valueChange(dst []float64, l valuation.Ledger, p int, b *scenario.Block) {
	period := l.Periods[p]
	l.Dates[period.Close].Apply(dst, l.Value[period.Close], b)
	if l.KeepsUnpaid() {
		vec.AddScaled(dst, dst, l.Unpaid[p], 1)
	}
	l.Dates[period.Open].Undo(dst, dst, b)
	vec.AddScaled(dst, dst, l.Value[period.Open], -1)
}
