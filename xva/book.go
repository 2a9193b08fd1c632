package xva

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/internal/check"
)

// maxValuations limits the positions of a book times their dates.
const maxValuations = 10_000_000

// book is a netting set's trades, ready to be valued.
type book struct {
	// marks are the times of valuation: the exposure dates, and any close-out dates.
	marks     []mark
	windows   []window // one for each exposure date
	positions []*position
}

type mark struct {
	time float64
	deflator
}

// window runs from a default to its close-out, as indexes of marks.
type window struct{ open, close int }

func (b *book) lagged() bool { return b.windows[0].open != b.windows[0].close }

func newBook(m *Market, set NettingSet, times []float64) (*book, error) {
	b, marks := new(book), schedule{}
	for _, t := range times {
		marks.request(t)
		marks.request(t + set.Collateral.MarginPeriod)
	}
	for _, t := range marks.fix() {
		m.date(t)
		b.marks = append(b.marks, mark{t, m.deflator(t)})
	}
	for _, t := range times {
		b.windows = append(b.windows, window{*marks[t], *marks[t+set.Collateral.MarginPeriod]})
	}
	if m.err != nil {
		return nil, fmt.Errorf("xva: %w", m.err)
	}
	pools := map[string]*position{}
	for i, trade := range set.Trades {
		p, err := b.newPosition(m, trade)
		if err := cmp.Or(err, m.err); err != nil {
			return nil, cmp.Or[error](m.cancelled(), &TradeError{Index: i, Err: err})
		}
		for k := range p.flows {
			p.flows[k].trade = i
		}
		// Trades that depend on the same assets, and on nothing else, share a regression.
		if key := fmt.Sprint(p.assets); p.poolable && pools[key] != nil {
			pools[key].flows = append(pools[key].flows, p.flows...)
		} else if b.positions = append(b.positions, p); p.poolable {
			pools[key] = p
		}
		if err := cmp.Or(m.cancelled(), check.Within("xva: positions times dates", len(b.positions)*len(b.marks), 0, maxValuations)); err != nil {
			return nil, err
		}
	}
	for _, p := range b.positions {
		slices.SortStableFunc(p.flows, func(a, b payment) int { return cmp.Compare(a.due, b.due) })
		if p.poolable {
			p.valuations = b.regressed(m, nil, p.flows[len(p.flows)-1].due)
		}
	}
	return b, m.err
}

// due returns the last time at which a flow counts.
func due(flow Flow) float64 {
	if flow.Settled {
		return flow.Time - 3*sameTime
	}
	return flow.Time
}

func (b *book) newPosition(m *Market, trade Trade) (*position, error) {
	if trade == nil {
		return nil, check.Missing("the trade")
	}
	// A first look, on a schedule that is thrown away, since the dates of the
	// flows need no simulating if there is a formula.
	draft, last := &Market{job: m.job, dates: schedule{}}, math.Inf(-1)
	flows, err := trade.Flows(draft)
	var end float64
	for _, flow := range flows {
		if draft.date(flow.Time); flow.Amount == nil {
			draft.check(check.Missing("a flow's Amount"))
		}
		last, end = max(last, due(flow)), max(end, flow.Time)
	}
	if read := draft.dates.last(); len(flows) > 0 && read > end+sameTime {
		draft.check(check.Invalid("the last time at which the flows read the market", read, fmt.Sprint("no later than the last payment, at ", end)))
	}
	if err := cmp.Or(err, draft.err); err != nil {
		return nil, err
	}
	p := &position{assets: draft.used}
	callable, isCallable := trade.(Callable)
	dependent, _ := trade.(PathDependent)
	p.looksBack = dependent != nil
	formulas, err := b.formulas(m, trade, last)
	complete := len(formulas) == b.reach(last) && !slices.ContainsFunc(formulas, func(v valuation) bool { return v.formula == nil })
	if p.valuations = formulas; cmp.Or(err, m.err) != nil || complete && !b.lagged() {
		return p, err
	}
	if p.poolable = !complete && !isCallable && dependent == nil && !m.job.Allocate; !complete && !p.poolable {
		p.valuations = b.regressed(m, dependent, last)
		for k := range formulas {
			p.valuations[k].formula = formulas[k].formula
		}
	}
	flows, err = trade.Flows(m)
	for _, flow := range flows {
		pay := payment{amount: flow.Amount, due: due(flow), deflator: m.deflator(flow.Time)}
		if isCallable {
			pay.state = newRegressors(m, dependent, flow.Time)
			if p.holder = 1; callable.Exercise().Short {
				p.holder = -1
			}
		}
		p.flows = append(p.flows, pay)
	}
	return p, err
}

// reach returns the number of marks at which a flow due at this time counts.
func (b *book) reach(due float64) int {
	return sort.Search(len(b.marks), func(k int) bool { return b.marks[k].time > due+sameTime })
}

func (b *book) formulas(m *Market, trade Trade, last float64) ([]valuation, error) {
	valuer, ok := trade.(Valuer)
	if !ok || m.job.Regression.Always {
		return nil, nil
	}
	valuations := make([]valuation, b.reach(last))
	for k := 0; k < len(valuations) && m.open(); k++ {
		var err error
		if valuations[k].formula, err = valuer.Value(m, b.marks[k].time); err != nil {
			return nil, err
		}
	}
	return valuations, nil
}

func (b *book) regressed(m *Market, trade PathDependent, last float64) []valuation {
	valuations := make([]valuation, b.reach(last))
	for k := 0; k < len(valuations) && m.open(); k++ {
		valuations[k].state = newRegressors(m, trade, b.marks[k].time)
	}
	return valuations
}
