package linear

import (
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// knownCash is cash when rates follow the curve: the same on every path.
type knownCash struct {
	values []float64 // by date, up to the last flow
	unpaid []float64 // by margin period, discounted
}

func newKnownCash(m *scenario.Market, c *valuation.Calendar, flows []cash) *knownCash {
	p := new(knownCash)
	var amounts amountsByReach
	add := func(due, value float64) {
		timing := c.Timing(due)
		amounts.add(timing.Reach, value)
		for period := timing.FirstPeriod; period < timing.EndPeriod; period++ {
			p.unpaid = grown(p.unpaid, period+1)
			p.unpaid[period] += value
		}
	}
	for _, flow := range flows {
		discount := m.Discount(flow.time)
		add(valuation.Due(flow.time, true), flow.settled*discount)
		add(valuation.Due(flow.time, false), flow.counting*discount)
	}
	p.values = amounts.values(c)
	return p
}

func (p *knownCash) AddTo(l valuation.Ledger, _ *scenario.Block) {
	for k, value := range p.values {
		vec.Affine(l.Value[k], l.Value[k], 1, value)
	}
	for period, amount := range p.unpaid {
		vec.Affine(l.Unpaid[period], l.Unpaid[period], 1, amount)
	}
}

// amountsByReach holds, for each date, today's value of the flows that count then for the
// last time.
type amountsByReach []float64

func (a *amountsByReach) add(reach int, value float64) {
	if reach > 0 {
		*a = grown(*a, reach)
		(*a)[reach-1] += value
	}
}

// values returns the forward value on each date of all the flows that count then.
func (a amountsByReach) values(c *valuation.Calendar) []float64 {
	values := make([]float64, len(a))
	var later float64
	for k := len(a) - 1; k >= 0; k-- {
		later += a[k]
		values[k] = later / c.Dates[k].Curve
	}
	return values
}

// grown returns x with zeros appended up to a length.
func grown(x []float64, length int) []float64 {
	return append(x, make([]float64, max(length-len(x), 0))...)
}
