package linear

import (
	"context"

	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// NewGradient returns that of the claims, which are in a currency. The line is that of the paths it will be given.
func (k *Kept) NewGradient(ctx context.Context, sim *scenario.Simulation, in *adjoint.Inputs, line adjoint.Timeline,
	currency int) (*Gradient, error) {
	world, denomination := k.market.World(), k.market.Currency()
	result := &Gradient{currency: denomination, fx: adjoint.NewSweep(world, sim, in, line, denomination.FXPart)}
	b := builder{gatherer: gatherer{Kept: k, in: in, currency: currency}}
	if k.rates != nil {
		b.vol = in.Vols[denomination.RatesPart]
		b.factors, b.integrals = k.shared.Fixings.tangents(b.vol, sim.Grid.Dates)
	}
	b.gatherCash()
	cash := holding{part: denomination.RatesPart, sweep: adjoint.NewSweep(world, sim, in, line, denomination.RatesPart)}
	if k.rates == nil {
		cash.rows = append(b.knownValueRows(), b.knownUnpaidRows()...)
	} else if k.position != nil {
		cash.rows = b.rateRows(ctx)
	}
	result.holdings = append(result.holdings, cash)
	for part := range world.Assets {
		rows := b.assetRows(part)
		if rows != nil {
			sweep := adjoint.NewSweep(world, sim, in, line, part)
			result.holdings = append(result.holdings, holding{part, sweep, rows})
		}
	}
	return result, ctx.Err()
}

// builder makes the rows of a Gradient.
type builder struct {
	gatherer
	factors, integrals map[float64][]tangent
	dense              [][]float64 // gradients with every column, of which some are in use
	used               int
}

// take returns a gradient of zeros, which is good until used is reset.
func (b *builder) take() []float64 {
	if b.used == len(b.dense) {
		b.dense = append(b.dense, make([]float64, b.in.Columns))
	}
	clear(b.dense[b.used])
	b.used++
	return b.dense[b.used-1]
}

// valueRow returns that of a date, with a test of which nodes belong in it.
func (b *builder) valueRow(date int) (row, func(nodeKey) bool) {
	slot := b.shared.Calendar.Dates[date].Slot
	return row{index: date, slot: slot, converted: slot}, func(n nodeKey) bool { return n.reach > date }
}

// unpaidRow does the same for a margin period. Its flows are valued as it opens.
func (b *builder) unpaidRow(period int) (row, func(nodeKey) bool) {
	c := b.shared.Calendar
	p := c.Periods[period]
	r := row{isUnpaid: true, index: period, slot: c.Dates[p.Open].Slot, converted: c.Dates[p.Close].Slot}
	return r, func(n nodeKey) bool { return n.reach > p.Open && n.paidBy <= p.Close }
}

// knownValueRows returns the rows of each date, for nodes that have no duration.
func (b *builder) knownValueRows() (rows []row) {
	for date := range b.shared.Calendar.Dates {
		r, belongs := b.valueRow(date)
		rows = b.appendKnown(rows, r, belongs)
	}
	return rows
}

// knownUnpaidRows does the same for each margin period in which flows stay owed.
func (b *builder) knownUnpaidRows() (rows []row) {
	if !b.shared.Calendar.KeepsUnpaid() {
		return nil
	}
	for period := range b.shared.Calendar.Periods {
		r, belongs := b.unpaidRow(period)
		rows = b.appendKnown(rows, r, belongs)
	}
	return rows
}

// appendKnown sums the nodes that belong in a row, and appends the row unless it is all zero.
func (b *builder) appendKnown(rows []row, r row, belongs func(nodeKey) bool) []row {
	b.used = 0
	gradient := b.take()
	for _, n := range b.nodes.rows {
		if belongs(n.nodeKey) {
			r.constant += n.value
			n.slopes.AddTo(gradient, 1)
		}
	}
	r.series = constantSeries(gradient)
	if r.constant == 0 && r.series[0].gradients[0] == nil {
		return rows
	}
	return append(rows, r)
}

// constantSeries returns a gradient that does not depend on the factor.
func constantSeries(gradient []float64) []series {
	return []series{{gradients: []adjoint.Runs{adjoint.Compress(gradient)}}}
}

// assetRows returns those of an asset's deliveries, or nil if none counts on any date.
func (b *builder) assetRows(part int) (rows []row) {
	known := *b.Kept
	known.rates = nil // a discounted price is today's value times the level, whatever the rates
	asset := builder{gatherer: gatherer{Kept: &known, in: b.in, currency: b.currency}}
	for _, d := range b.deliveries {
		if d.part != part || d.value == 0 {
			continue
		}
		slopes := b.discounted(d.time)
		b.in.Forwards[part](&slopes, d.time, 1)
		asset.add(flow{time: d.time, due: d.time, paid: d.time, value: d.value}, slopes)

		// An unpaid delivery has a row of its own, since it reads the level on its own date.
		s := b.shared.Settlements.Request(d.time, d.value)
		if s == nil || !s.Unpaid() {
			continue
		}
		b.used = 0
		gradient := b.take()
		slopes.AddTo(gradient, d.value)
		for period := s.FirstPeriod; period < s.EndPeriod; period++ {
			r, _ := b.unpaidRow(period)
			r.slot = s.Slot
			r.constant = d.value
			r.series = constantSeries(gradient)
			rows = append(rows, r)
		}
	}
	if len(asset.nodes.rows) == 0 {
		return nil
	}
	return append(rows, asset.knownValueRows()...)
}
