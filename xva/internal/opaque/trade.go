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
	assets   []int
	times    []float64
	lastDue  float64
	lastRead float64
}

func (t Trade) outline(m *scenario.Market) (outline, error) {
	draft := m.Draft()
	flows, err := t.Flows(draft)
	o := outline{assets: draft.Assets(), lastDue: math.Inf(-1), lastRead: draft.Last()}
	var lastPayment float64
	for _, flow := range flows {
		draft.Date(flow.Time)
		o.times = append(o.times, flow.Time)
		if flow.Amount == nil {
			draft.Check(check.Missing("a flow's Amount"))
		}
		o.lastDue, lastPayment = max(o.lastDue, valuation.Due(flow.Time, flow.Settled)), max(lastPayment, flow.Time)
	}
	if len(flows) > 0 && o.lastRead > lastPayment+scenario.SameTime {
		allowed := fmt.Sprint("no later than the last payment, at ", lastPayment)
		draft.Check(check.Invalid("the last time at which the flows read the market", o.lastRead, allowed))
	}
	return o, cmp.Or(err, draft.Err())
}

// Book returns the position of the trade with an index. A Poolable one must go into a Pool.
func (t Trade) Book(m *scenario.Market, c *valuation.Calendar, index int) (*Position, error) {
	o, err := t.outline(m)
	if err != nil {
		return nil, err
	}
	p := &Position{calendar: c, assets: o.assets, holder: t.Holder, looksBack: t.State != nil, lastRead: o.lastRead}
	p.times = o.times
	m.Use(o.assets)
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
		pay := payment{Flow: flow, trade: index, due: due, timing: p.calendar.Timing(due), deflator: m.Deflator(flow.Time)}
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

// addStations gives the position one on each valuation date up to its last flow, and some beyond.
func (p *Position) addStations(m *scenario.Market, state func(*scenario.Market, float64) []scenario.Observable) {
	dates := p.calendar.Dates
	if p.stations == nil {
		p.stations = newStations(dates[:p.calendar.Reach(p.flows[len(p.flows)-1].due)])
	}
	// A hedge over one long period leaves much noise. So flows that come long after the last
	// date are brought back to it in steps: as long as the job's own, and then growing.
	const growth = 0.25
	last, periods := dates[len(dates)-1].Time, len(p.calendar.Periods)-1
	for t := last; periods > 0; {
		step := max(last/float64(periods), growth*t)
		t += step
		if t > p.lastRead-step/2 {
			break
		}
		p.stations = append(p.stations, station{Date: valuation.NewDate(m, t)})
	}
	for k := 0; state != nil && k < len(p.stations) && m.Err() == nil; k++ {
		p.stations[k].extra = state(m, p.stations[k].Time)
	}
}
