package margin

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Model gives the margin that we receive, which is side 0, and that which we post.
type Model struct {
	// Correction is the share of all margin by which the splines had to be rescaled.
	Correction float64

	variables []variable // the leads first
	leads     int
	usesValue bool
	curves    [][2]curve // by period
}

// variable is one of a part's state.
type variable struct{ part, index int }

// curve is margin = scale·(exp(log) − floor). The zero value is none.
type curve struct {
	log *regress.Function // nil if it is the highest everywhere
	// The logarithm stays from that of the floor to highest.
	floor, highest float64
	// The bands are of the margin before its scale.
	edges           [bands - 1]float64
	middles, scales [bands]float64
}

// Fit returns the model of a book's margin periods, in which flows must stay owed.
func Fit(ctx context.Context, book *booking.Book, sim *scenario.Simulation, quantile float64, config mc.Config) (*Model, error) {
	m, parts := new(Model), book.Assets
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
	nodes := 1 << 9
	if m.usesValue {
		nodes *= 2
	}
	n := newNest(book, sim, quantile, config, nodes)
	quantiles, err := n.quantiles(ctx)
	if err != nil {
		return nil, err
	}
	b := scenario.NewBlock(sim).Load(n.outer)
	ledger := book.Value(b)
	m.curves = make([][2]curve, len(book.Periods))
	for p, period := range book.Periods {
		for side := range m.curves[p] {
			m.curves[p][side], err = m.fitCurve(quantiles[p][side], m.state(ledger, period.Open, b), period.Open == 0)
			if err != nil {
				return nil, err
			}
		}
	}
	return m, m.calibrate(ctx, book, sim, 1-quantile, config)
}

func (m *Model) state(l valuation.Ledger, date int, b *scenario.Block) (state [][]float64) {
	if m.usesValue {
		state = append(state, l.Value[date])
	}
	for i, v := range m.variables {
		row := b.State(v.part, l.Dates[date].Slot, v.index)
		if today := b.Simulation().Parts[v.part].Initial[v.index]; i >= m.leads && today > 0 {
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

// fitCurve overwrites the quantiles.
func (m *Model) fitCurve(quantiles []float64, state [][]float64, isToday bool) (c curve, err error) {
	const floorShare, headroom = 1e-4, 4 // of the mean margin, and of the highest
	vec.Ramp(quantiles, quantiles, 1, 0, 1)
	mean := vec.Sum(quantiles) / float64(len(quantiles))
	if !(mean > 0) {
		return c, nil
	}
	c.floor = floorShare * mean
	sorted := slices.Sorted(slices.Values(quantiles))
	for band := range bands {
		c.scales[band], c.middles[band] = 1, sorted[(2*band+1)*len(sorted)/(2*bands)]
		if band > 0 {
			c.edges[band-1] = sorted[band*len(sorted)/bands]
		}
	}
	if isToday {
		c.highest = math.Log(mean + c.floor)
		return c, nil
	}
	c.highest = math.Log(headroom * slices.Max(quantiles))
	vec.Affine(quantiles, quantiles, 1, c.floor)
	vec.Log(quantiles, quantiles)
	date := regress.Date{State: state, Leads: m.leads + len(state) - len(m.variables)}
	c.log, err = new(regress.Induction).Step(date, quantiles)
	return c, err
}

// Amounts sets both sides' margin in a period. The ledger has its first day as a date.
func (m *Model) Amounts(dst [2][]float64, period int, l valuation.Ledger, date int, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	state := m.state(l, date, b)
	plain, beyond, scaled := b.Scratch(), b.Scratch(), b.Scratch()
	for side, row := range dst {
		c := &m.curves[period][side]
		vec.Fill(row, c.highest)
		if c.log != nil {
			c.log.Predict(row, state)
			vec.Clamp(row, row, math.Log(c.floor), c.highest)
		}
		vec.Exp(plain, row)
		vec.Ramp(plain, plain, 1, -c.floor, 1)
		vec.Affine(row, plain, c.scales[0], 0)
		for i, edge := range c.edges {
			if c.scales[i+1] != c.scales[i] {
				vec.Affine(beyond, plain, 1, -edge)
				vec.Affine(scaled, plain, c.scales[i+1], 0)
				vec.Select(row, beyond, scaled, row)
			}
		}
	}
}

// change sets dst to the change in value over a period, with its flows, discounted to its start.
func change(dst []float64, l valuation.Ledger, p int, b *scenario.Block) {
	period := l.Periods[p]
	l.Dates[period.Close].Apply(dst, l.Value[period.Close], b)
	if l.KeepsUnpaid() {
		vec.AddScaled(dst, dst, l.Unpaid[p], 1)
	}
	l.Dates[period.Open].Undo(dst, dst, b)
	vec.AddScaled(dst, dst, l.Value[period.Open], -1)
}
