package xva

import (
	"cmp"
	"context"
	"fmt"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// maxFormulas limits the trades that are valued by formula, times their dates.
const maxFormulas = 10_000_000

// book is a job's trades, ready to be valued on its dates.
type book struct {
	dates []bookDate
	// unfitted is set if any trade needs a regression.
	unfitted bool
	derived  int // state variables that it leaves out
}

// bookDate holds what makes up the value on one date.
type bookDate struct {
	time, discount float64
	index          *int         // in the simulation's dates
	known          []Observable // formulas, and flows of regressed trades paid on the date
	later          []payment    // their flows after the date, up to and on the next
	fitted         *fit         // the value of all their flows after the date
}

type payment struct {
	amount   Observable
	discount float64
}

// TradeError reports a fault in one of a job's trades.
type TradeError struct {
	Index int // in the job's Trades
	Err   error
}

func (e *TradeError) Error() string { return fmt.Sprintf("xva: Trades[%d]: %v", e.Index, e.Err) }

// Unwrap returns the cause.
func (e *TradeError) Unwrap() error { return e.Err }

func newBook(ctx context.Context, m *Market, times []float64) (*book, error) {
	b := new(book)
	for _, t := range times {
		b.dates = append(b.dates, bookDate{time: t, discount: m.discount(0, t), index: m.date(t)})
	}
	if m.err != nil {
		return nil, fmt.Errorf("xva: %w", m.err)
	}
	formulas := 0
	for i, trade := range m.job.Trades {
		added, err := b.add(m, trade)
		if err := cmp.Or(err, m.err); err != nil {
			return nil, &TradeError{i, err}
		}
		formulas += added
		if err := cmp.Or(ctx.Err(), check.Within("xva: trades times dates", formulas, 0, maxFormulas)); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// add books a trade, and returns the number of formulas that it takes.
func (b *book) add(m *Market, trade Trade) (int, error) {
	if trade == nil {
		return 0, check.Missing("the trade")
	}
	// A first look, on a schedule that is thrown away, since the dates of the
	// flows need no simulating if there is a formula.
	draft := &Market{job: m.job, dates: schedule{}}
	flows, err := trade.Flows(draft)
	last := -1.0
	for _, flow := range flows {
		if draft.date(flow.Time); flow.Amount == nil {
			draft.check(check.Missing("a flow's Amount"))
		}
		last = max(last, flow.Time)
	}
	if err := cmp.Or(err, draft.err); err != nil {
		return 0, err
	}
	if valuer, ok := trade.(Valuer); ok && !m.job.Regression.Always {
		values, err := b.formulas(m, valuer, last)
		for k, value := range values {
			b.dates[k].known = append(b.dates[k].known, value)
		}
		if values != nil || err != nil {
			return len(values), err
		}
	}
	flows, err = trade.Flows(m)
	for _, flow := range flows {
		b.addFlow(m, flow)
	}
	return 0, err
}

// formulas returns a trade's value on each date up to its last flow, or nil.
func (b *book) formulas(m *Market, trade Valuer, last float64) (values []Observable, err error) {
	for _, d := range b.dates {
		if d.time > last+sameTime {
			break
		}
		value, err := trade.Value(m, d.time)
		if value == nil || err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

func (b *book) addFlow(m *Market, flow Flow) {
	for k := len(b.dates) - 1; k >= 0; k-- {
		switch d := &b.dates[k]; {
		case flow.Time > d.time+sameTime:
			d.later = append(d.later, payment{flow.Amount, m.discount(0, flow.Time)})
			b.unfitted = true
			return
		case flow.Time >= d.time-sameTime:
			d.known = append(d.known, flow.Amount)
		}
	}
}

// add adds a multiple of an observable to dst.
func (s *Scenario) add(dst []float64, o Observable, scale float64) {
	defer s.scratch.Release(s.scratch.Mark())
	values := s.Scratch()
	o(values, s)
	vec.AddScaled(dst, dst, values, scale)
}

// addLater adds the flows that follow a date, discounted to today.
func (d *bookDate) addLater(dst []float64, s *Scenario) {
	for _, p := range d.later {
		s.add(dst, p.amount, p.discount)
	}
}
