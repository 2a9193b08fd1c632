package valuation

import (
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// In returns the calendar with the discount factors of a market in another currency.
func (c *Calendar) In(m *scenario.Market) *Calendar {
	foreign := *c
	foreign.Dates = slices.Clone(c.Dates)
	for k, date := range c.Dates {
		foreign.Dates[k].Deflator = m.Deflator(date.Time)
	}
	return &foreign
}

// Foreign is positions in another currency. They are valued as if it were the job's own, under its own measure and on
// its own calendar, and then converted.
type Foreign struct {
	Currency  int
	Calendar  *Calendar
	Positions []Position
}

// AddTo makes it a Position.
func (f Foreign) AddTo(l Ledger, b *scenario.Block) {
	if b.Currency() == f.Currency { // it is what a right in that currency delivers
		l.Add(f.Positions, b)
		return
	}
	defer b.Arena().Release(b.Arena().Mark())
	own := f.Calendar.NewLedger(b, 0)
	b.SetCurrency(f.Currency)
	own.Add(f.Positions, b)
	b.SetCurrency(scenario.Base)

	// value += (the forward exchange rate)·(the rate over its forward)·(the foreign value)
	currency := &b.Simulation().Currencies[f.Currency]
	mark := b.Arena().Mark()
	for k, value := range own.Value {
		forward := currency.Spot * own.Dates[k].Curve / l.Dates[k].Curve
		vec.Mul(value, value, b.Relative(currency.FXPart, l.Dates[k].Slot))
		vec.AddScaled(l.Value[k], l.Value[k], value, forward)
		b.Arena().Release(mark)
	}
	// What stays owed does so in its own currency, until the close-out.
	for p, unpaid := range own.Unpaid {
		vec.Mul(unpaid, unpaid, b.Level(currency.FXPart, l.Dates[l.Periods[p].Close].Slot))
		vec.AddScaled(l.Unpaid[p], l.Unpaid[p], unpaid, currency.Spot)
	}
}
