package opaque

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Flow is xva.Flow.
type Flow struct {
	Time    float64
	Amount  scenario.Observable
	Settled bool
	// Delivered, on an alternative, is handed over in place of the amount, which is its value.
	Delivered []valuation.Position
}

// Trade holds the methods of an xva.Trade. All but Flows may be nil.
type Trade struct {
	Flows func(m *scenario.Market) ([]Flow, error)
	Value func(m *scenario.Market, t float64) (scenario.Observable, error)
	State func(m *scenario.Market, t float64) []scenario.Observable
	// Holder is 1 or −1 if the flows are alternatives, of which we or the counterparty take
	// at most one. Otherwise it is 0.
	Holder float64
}

// Error reports a fault in one trade.
type Error struct {
	Index int
	Err   error
}

func (e *Error) Error() string { return fmt.Sprintf("trade %d: %v", e.Index, e.Err) }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// outline is what a trade's flows need, found without adding their dates to the simulation.
type outline struct {
	assets  []int
	times   []float64
	lastDue float64
	reads   []float64 // the times at which they read the market, in order
}

func (t Trade) outline(m *scenario.Market) (outline, error) {
	draft := m.Draft()
	flows, err := t.Flows(draft)
	o := outline{assets: draft.Assets(), lastDue: math.Inf(-1), reads: draft.Times()}
	var lastPayment float64
	for _, flow := range flows {
		draft.Date(flow.Time)
		o.times = append(o.times, flow.Time)
		if flow.Amount == nil {
			draft.Check(check.Missing("a flow's Amount"))
		}
		o.lastDue = max(o.lastDue, valuation.Due(flow.Time, flow.Settled))
		lastPayment = max(lastPayment, flow.Time)
	}
	n := len(o.reads)
	if len(flows) > 0 && n > 0 && o.reads[n-1] > lastPayment+scenario.SameTime {
		allowed := fmt.Sprint("no later than the last payment, at ", lastPayment)
		draft.Check(check.Invalid("the last time at which the flows read the market", o.reads[n-1], allowed))
	}
	return o, cmp.Or(err, draft.Err())
}

// Book returns the position of the trade with an index. A Poolable one must go into a Pool.
func (t Trade) Book(m *scenario.Market, c *valuation.Calendar, index int) (*Position, error) {
	o, err := t.outline(m)
	if err != nil {
		return nil, err
	}
	p := &Position{calendar: c, assets: o.assets, holder: t.Holder, looksBack: t.State != nil, reads: o.reads}
	p.times = o.times
	m.Use(o.assets)

	// Ask for the formula on each date. One that is missing makes the position regressed.
	reach := c.Reach(o.lastDue)
	if t.Value != nil {
		p.stations = newStations(c.Dates[:reach])
	}
	for k := 0; k < len(p.stations) && m.Err() == nil; k++ {
		p.stations[k].formula, err = t.Value(m, p.stations[k].Time)
		if err != nil {
			return nil, err
		}
	}
	hasNoFormula := func(s station) bool { return s.formula == nil }
	p.regressed = len(p.stations) < reach || slices.ContainsFunc(p.stations, hasNoFormula)
	if !p.regressed && !c.KeepsUnpaid() {
		p.holder = 0
		return p, m.Err() // the formulas are all that is needed
	}
	if err := p.addFlows(m, t, index); err != nil {
		return nil, err
	}
	if p.regressed && !p.Poolable() {
		p.addStations(m, t.State)
	}
	return p, m.Err()
}

func (p *Position) addFlows(m *scenario.Market, t Trade, index int) error {
	flows, err := t.Flows(m)
	for _, flow := range flows {
		due := valuation.Due(flow.Time, flow.Settled)
		pay := payment{Flow: flow, trade: index, due: due, timing: p.calendar.Timing(due)}
		pay.deflator = m.Deflator(flow.Time)
		if t.Holder != 0 {
			pay.choice = &station{Date: valuation.NewDate(m, flow.Time)}
			if t.State != nil {
				pay.choice.extra = t.State(m, flow.Time)
			}
		}
		p.flows = append(p.flows, pay)
	}
	sortByDue(p.flows)
	return err
}

func sortByDue(flows []payment) {
	slices.SortStableFunc(flows, func(a, b payment) int { return cmp.Compare(a.due, b.due) })
}

// addStations gives the position one on each valuation date up to its last flow, and its waypoints.
func (p *Position) addStations(m *scenario.Market, state func(*scenario.Market, float64) []scenario.Observable) {
	if p.stations == nil {
		p.stations = newStations(p.calendar.Dates[:p.calendar.Reach(p.flows[len(p.flows)-1].due)])
	}
	for _, t := range p.waypointTimes() {
		p.waypoints = append(p.waypoints, station{Date: valuation.NewDate(m, t)})
	}
	if state == nil {
		return
	}
	for _, stations := range [...][]station{p.stations, p.waypoints} {
		for k := 0; k < len(stations) && m.Err() == nil; k++ {
			stations[k].extra = state(m, stations[k].Time)
		}
	}
}

// waypointTimes returns the times between valuation dates at which the regression also stops.
//
// One hedge over a long period leaves much noise. So does one across a payment or a fixing, where
// the right hedge jumps.
func (p *Position) waypointTimes() (times []float64) {
	const (
		mostReads = 48 // each costs a fit
		// No step is longer than this share of the flows' life.
		longestStep = 1.0 / 16
	)
	c := p.calendar
	if len(p.reads) == 0 || len(c.Dates) == 1 {
		return nil
	}
	end := p.reads[len(p.reads)-1]

	// The times between valuation dates at which the flows read the market, thinned evenly if they are many.
	between := slices.DeleteFunc(slices.Clone(p.reads), func(t float64) bool { return c.Timing(t).OnDate })
	kept := min(len(between), mostReads)
	for i := range kept {
		times = append(times, between[i*len(between)/kept])
	}

	// Further dates must be simulated, so they are added only where no residual corrects the fit,
	// or after the last valuation date, where the flows add dates anyway.
	fitTimes := slices.Clone(times)
	for _, date := range c.Dates[:c.Reach(end)] {
		fitTimes = append(fitTimes, date.Time)
	}
	fitTimes = append(fitTimes, end)
	slices.Sort(fitTimes)
	for i, to := range fitTimes[1:] {
		from := fitTimes[i]
		if !c.Lags() && from < c.Dates[len(c.Dates)-1].Time {
			continue
		}
		parts := math.Round((to - from) / (longestStep * end))
		for part := 1.0; part < parts; part++ {
			times = append(times, from+(to-from)*part/parts)
		}
	}
	slices.Sort(times)
	return times
}
