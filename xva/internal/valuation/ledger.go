package valuation

import (
	"context"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// A Position is some flows that are valued together.
type Position interface {
	// AddTo adds the position to a ledger. It is called from several goroutines at once,
	// and gives back any scratch space that it takes.
	AddTo(l Ledger, b *scenario.Block)
}

// A Planner is a position that has work to do once the simulation's dates are fixed.
type Planner interface {
	Position
	Plan(ctx context.Context) error
}

// Ledger holds what positions add up to on a block of paths.
type Ledger struct {
	*Calendar
	// Value has a row for each date: the value of the flows that count then.
	Value [][]float64
	// Residual has a row for each of the first few dates: the regressed flows that came
	// later, less their fitted value, discounted.
	Residual [][]float64
	// Unpaid has a row for each margin period: the flows that fall due in it, discounted.
	Unpaid [][]float64
}

// NewLedger returns an empty ledger in scratch space, with residuals on a number of dates.
func (c *Calendar) NewLedger(b *scenario.Block, residuals int) Ledger {
	l := Ledger{Calendar: c, Value: b.Zeros(len(c.Dates)), Residual: b.Zeros(residuals)}
	if c.KeepsUnpaid() {
		l.Unpaid = b.Zeros(len(c.Periods))
	}
	return l
}

// Add adds positions.
func (l Ledger) Add(positions []Position, b *scenario.Block) {
	for _, p := range positions {
		if b.Cancelled() {
			return
		}
		p.AddTo(l, b)
	}
}

// AddCurveDiscounted adds to the value on one date.
func (l Ledger) AddCurveDiscounted(date int, amount []float64) {
	vec.AddScaled(l.Value[date], l.Value[date], amount, 1/l.Dates[date].Curve)
}

// Pay records a flow, from its curve-discounted amount, on its own date and in the margin
// periods that it falls in. It overwrites the amount.
func (l Ledger) Pay(s Settlement, amount []float64, b *scenario.Block) {
	if s.OnDate {
		l.AddCurveDiscounted(s.Reach-1, amount)
	}
	if !s.Unpaid() {
		return
	}
	level := b.RateLevel(s.Slot)
	if level != nil { // from curve-discounted to discounted along the path
		vec.Mul(amount, amount, level)
	}
	l.Owe(s.Timing, amount)
}

// Owe records a flow, from its discounted amount, in the margin periods that it falls in.
func (l Ledger) Owe(t Timing, amount []float64) {
	for p := t.FirstPeriod; p < t.EndPeriod; p++ {
		vec.AddScaled(l.Unpaid[p], l.Unpaid[p], amount, 1)
	}
}

// Deliver adds positions that come into being at a time, times a weight on each path.
// They must need no regression.
func (l Ledger) Deliver(positions []Position, t float64, weight []float64, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	delivered := l.NewLedger(b, 0)
	delivered.Add(positions, b)
	for k := l.Before(t); k < len(l.Dates); k++ {
		vec.MulAdd(l.Value[k], weight, delivered.Value[k], l.Value[k])
	}
	for p, unpaid := range delivered.Unpaid {
		vec.MulAdd(l.Unpaid[p], weight, unpaid, l.Unpaid[p])
	}
}

// AddScaled adds a multiple of another ledger on the same dates. If that has another curve, its values keep their
// discounted worth.
func (l Ledger) AddScaled(other Ledger, scale float64) {
	for k, value := range l.Value {
		vec.AddScaled(value, value, other.Value[k], scale*other.Dates[k].Curve/l.Dates[k].Curve)
	}
	for p, unpaid := range l.Unpaid {
		vec.AddScaled(unpaid, unpaid, other.Unpaid[p], scale)
	}
}
