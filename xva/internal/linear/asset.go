package linear

import (
	"context"
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Line is Level + Slope·x.
type Line struct{ Level, Slope float64 }

// Evaluate makes it a Function.
func (l Line) Evaluate(dst, x []float64) { vec.Affine(dst, x, l.Slope, l.Level) }

// assetPosition is the deliveries of one asset. It needs no model.
type assetPosition struct {
	part     int
	calendar *valuation.Calendar
	amounts  amountsByReach
	unpaid   []unpaidDelivery

	values []float64 // by date, for a price at its forward
}

type unpaidDelivery struct {
	*valuation.Settlement
	value float64
}

func newAssetPosition(part int, c *valuation.Calendar) *assetPosition {
	return &assetPosition{part: part, calendar: c}
}

func (p *assetPosition) add(d delivery, shared Shared) {
	p.amounts.add(p.calendar.Reach(d.time), d.value)
	s := shared.Settlements.Request(d.time, d.value)
	if s != nil && s.Unpaid() {
		p.unpaid = append(p.unpaid, unpaidDelivery{s, d.value})
	}
}

// Plan nets the deliveries that are read on one date.
func (p *assetPosition) Plan(context.Context) error {
	p.values = p.amounts.values(p.calendar)
	var netted table[valuation.Settlement, unpaidDelivery]
	for _, d := range p.unpaid {
		sum := netted.at(*d.Settlement, unpaidDelivery{Settlement: d.Settlement})
		sum.value += d.value
	}
	p.unpaid = slices.Clip(netted.rows)
	return nil
}

func (p *assetPosition) AddTo(l valuation.Ledger, b *scenario.Block) {
	mark := b.Arena().Mark()
	for k, value := range p.values {
		vec.AddScaled(l.Value[k], l.Value[k], b.Relative(p.part, l.Dates[k].Slot), value)
		b.Arena().Release(mark)
	}
	for _, d := range p.unpaid {
		// A discounted price is today's value times the level, whatever the rates.
		amount := b.Scratch()
		vec.Affine(amount, b.Level(p.part, d.Slot), d.value, 0)
		l.Owe(d.Timing, amount)
		b.Arena().Release(mark)
	}
}
