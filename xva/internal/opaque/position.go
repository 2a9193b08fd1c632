package opaque

import (
	"math"
	"sort"
	"sync/atomic"

	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Position is one trade, or flows that share their regressions.
type Position struct {
	calendar  *valuation.Calendar
	assets    []int
	times     []float64 // of the flows
	reads     []float64 // the times at which they read the market, in order
	regressed bool      // it lacks a formula on some date
	looksBack bool      // its trade has state of its own

	// stations are the valuation dates up to the last flow. Waypoints are other times at which a
	// regression stops. The route is both, in order, once the position is being fitted.
	stations, waypoints []station
	route               []*station
	flows               []payment // in order; none if the formulas are all that is needed

	holder   float64  // as in Trade
	policies []policy // by fit

	tangled atomic.Bool // a fit has needed many directions among many variables
	onNodes bool        // its values come from a lattice, so it has one fit, with no noise
}

// A policy sets dst positive where the holder takes a flow, whose gain is in the money of its date.
type policy func(dst []float64, flow int, gain []float64, b *scenario.Block)

// station is a time at which a position is valued.
type station struct {
	valuation.Date
	formula scenario.Observable   // of the flows that count; or else
	fits    []*fit                // of those that come later, if there are any
	extra   []scenario.Observable // the trade's own state
}

// fit returns the station's fit for a block, or nil.
func (s *station) fit(b *scenario.Block) *fit {
	if len(s.fits) == 0 {
		return nil
	}
	return s.fits[min(b.Fit(), len(s.fits)-1)]
}

func newStations(dates []valuation.Date) []station {
	stations := make([]station, len(dates))
	for k, date := range dates {
		stations[k].Date = date
	}
	return stations
}

// payment is a flow with its place among the dates.
type payment struct {
	Flow
	trade    int
	due      float64
	timing   valuation.Timing
	deflator scenario.Deflator
	choice   *station // where the holder decides, if the flow is an alternative
}

// after reports whether the flow is still to come at a time, and not paid on it.
func (pay *payment) after(t float64) bool { return pay.due > t+scenario.SameTime }

// Times returns those of the flows.
func (p *Position) Times() []float64 { return p.times }

// Assets returns the parts of those that the flows ask for.
func (p *Position) Assets() []int { return p.assets }

// Poolable reports whether the position is regressed on the market's state alone.
func (p *Position) Poolable() bool { return p.regressed && p.holder == 0 && !p.looksBack }

// NeedsFit reports whether the position must be fitted before it is valued.
func (p *Position) NeedsFit() bool { return p.regressed || p.holder != 0 && len(p.flows) > 0 }

// date returns a station's variables. The state is the trade's own, then the prices,
// then the rest of their state and the rates'.
func (p *Position) date(s *station, b *scenario.Block) (date regress.Date) {
	sim := b.Simulation()
	for _, o := range s.extra {
		date.State = append(date.State, b.Observe(o))
	}
	for _, part := range p.assets {
		if sim.Layout[part].Kind != scenario.ShortRate {
			date.State = append(date.State, b.Relative(part, s.Slot))
			date.Drivers = append(date.Drivers, b.Martingale(part, s.Slot))
		}
	}
	date.Leads, date.Martingales = len(date.State), len(date.Drivers)
	for _, part := range p.assets {
		date.State = b.AppendState(date.State, part, s.Slot, max(sim.Parts[part].Derived, 1))
	}
	if sim.Rates != scenario.NoPart {
		date.State = b.AppendState(date.State, sim.Rates, s.Slot, 1)
	}
	date.Drivers = append(date.Drivers, date.State[date.Leads:]...)
	if date.Martingales == 0 { // with no price, the rates lead
		date.Leads = len(date.State)
	}
	if len(date.State) == 0 { // a regression needs some variable
		date.State = append(date.State, b.Filled(0))
	}
	return date
}

// choices is which alternative the holder takes on each path. It is nil if there is no choice.
type choices []float64

// never is the choice of a holder who takes nothing.
const never = math.MaxFloat32

// choose applies the policy to the flows from the given one on, as if none had been taken before.
func (p *Position) choose(first, end int, b *scenario.Block) choices {
	if p.policies == nil {
		return nil
	}
	taken := b.Filled(never)
	mark := b.Arena().Mark()
	for i := end - 1; i >= first; i-- {
		// Going backwards, an earlier choice overwrites a later one.
		gain := b.Observe(p.flows[i].Amount)
		margin := b.Scratch()
		vec.Affine(gain, gain, p.holder, 0)
		p.policies[b.Fit()](margin, i, gain, b)
		vec.Select(taken, margin, b.Filled(float64(i)), taken)
		b.Arena().Release(mark)
	}
	return taken
}

// keep zeroes the values of the paths whose choice is outside [from, to].
func (c choices) keep(values []float64, from, to float64) {
	for i, choice := range c {
		if choice < from || choice > to {
			values[i] = 0
		}
	}
}

// paid returns a flow's amount, in scratch space, on the paths where it is paid.
func (p *Position) paid(i int, taken choices, b *scenario.Block) []float64 {
	amount := b.Observe(p.flows[i].Amount)
	taken.keep(amount, float64(i), float64(i))
	return amount
}

// collect adds the flows from first up to end to a discounted sum.
func (p *Position) collect(sum []float64, first, end int, taken choices, b *scenario.Block) {
	mark := b.Arena().Mark()
	for i := end - 1; i >= first; i-- {
		amount := p.paid(i, taken, b)
		p.flows[i].deflator.Apply(amount, amount, b)
		vec.AddScaled(sum, sum, amount, 1)
		b.Arena().Release(mark)
	}
}

// firstAfter returns the index of the first flow after a time.
func (p *Position) firstAfter(t float64) int {
	return sort.Search(len(p.flows), func(i int) bool { return p.flows[i].after(t) })
}

// AddTo makes it a valuation.Position.
func (p *Position) AddTo(l valuation.Ledger, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	taken := p.choose(0, len(p.flows), b)
	later := b.Filled(0) // the discounted sum of the flows from collected on
	collected := len(p.flows)
	mark := b.Arena().Mark()
	for k := len(p.stations) - 1; k >= 0 && !b.Cancelled(); k-- {
		b.Arena().Release(mark)
		s := &p.stations[k]
		if s.formula != nil {
			vec.AddScaled(l.Value[k], l.Value[k], b.Observe(s.formula), 1)
		}
		if s.fit(b) == nil {
			continue
		}
		first := p.firstAfter(s.Time)
		p.collect(later, first, collected, taken, b)
		collected = first

		// The fitted value counts on the paths where nothing has been taken yet.
		fitted := b.Scratch()
		s.fit(b).predict(fitted, p.date(s, b).State)
		taken.keep(fitted, float64(first), never)
		vec.AddScaled(l.Value[k], l.Value[k], fitted, 1)
		if k < len(l.Residual) {
			// residual += later flows − B·fitted
			s.Apply(fitted, fitted, b)
			vec.AddScaled(fitted, later, fitted, -1)
			vec.AddScaled(l.Residual[k], l.Residual[k], fitted, 1)
		}
	}
	for i := 0; i < len(p.flows) && !b.Cancelled(); i++ {
		b.Arena().Release(mark)
		p.pay(i, taken, l, b)
	}
}

// pay records a flow on its own date, unless a formula has it there, and where it is unpaid.
func (p *Position) pay(i int, taken choices, l valuation.Ledger, b *scenario.Block) {
	flow := &p.flows[i]
	if flow.Delivered != nil {
		weight := b.Filled(p.holder)
		taken.keep(weight, float64(i), float64(i))
		l.Deliver(flow.Delivered, flow.Time, weight, b)
		return
	}
	date := flow.timing.Reach - 1
	counts := flow.timing.OnDate && p.stations[date].formula == nil
	if !counts && !flow.timing.Unpaid() {
		return
	}
	amount := p.paid(i, taken, b)
	if counts {
		vec.AddScaled(l.Value[date], l.Value[date], amount, 1)
	}
	flow.deflator.Apply(amount, amount, b)
	l.Owe(flow.timing, amount)
}
