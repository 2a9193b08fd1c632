package xva

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
)

// position is one trade, or several that share a regression.
type position struct {
	assets     []int
	poolable   bool
	looksBack  bool        // its trade is PathDependent
	valuations []valuation // by mark, up to the last flow
	flows      []payment   // in order; none if formulas are all that is needed

	holder float64 // +1 or −1 if the flows are alternatives
	policy *lsmc.Policy
}

type valuation struct {
	formula Observable // or else
	state   regressors
	fit     *fit // of the later flows, if there are any
}

type payment struct {
	trade  int
	amount Observable
	due    float64
	deflator
	state regressors // for the holder's decision
}

// ledger holds what positions add up to, with one row for each mark.
type ledger struct {
	value [][]float64
	// gap is the flows that came later less their fitted value, discounted to today.
	gap [][]float64
	// unpaid has a row for each window: the flows that fall inside it, discounted.
	unpaid [][]float64
}

func (b *book) newLedger(s *Scenario) ledger {
	l := ledger{value: s.zeros(len(b.marks)), gap: s.zeros(len(b.marks))}
	if b.lagged() {
		l.unpaid = s.zeros(len(b.windows))
	}
	return l
}

// discounted returns a flow's amount today, and the holder's margin for taking it.
func (p *position) discounted(i int, s *Scenario) (amount, margin []float64) {
	amount = s.observe(p.flows[i].amount)
	if p.flows[i].apply(amount, amount, s); p.policy != nil {
		margin = s.Scratch()
		gain := s.Scratch()
		vec.Affine(gain, amount, p.holder, 0)
		p.policy.Margin(margin, i, p.flows[i].state.at(p.assets, s), gain)
	}
	return amount, margin
}

// rewind takes the flows after time t, of the first pending ones, into later: what
// a path is owed if it has not been exercised by then. It returns the number left.
func (p *position) rewind(later []float64, pending int, t float64, s *Scenario) int {
	for mark := s.scratch.Mark(); pending > 0 && p.flows[pending-1].due > t+sameTime; s.scratch.Release(mark) {
		pending--
		if flow := &p.flows[pending]; p.policy == nil && flow.date == nil {
			vec.AddScaled(later, later, s.observe(flow.amount), flow.curve)
		} else if amount, margin := p.discounted(pending, s); margin != nil {
			vec.Select(later, margin, amount, later)
		} else {
			vec.AddScaled(later, later, amount, 1)
		}
	}
	return pending
}

// stops returns the index of the flow that the holder takes on each path, or nil.
func (p *position) stops(s *Scenario) []float64 {
	if p.policy == nil {
		return nil
	}
	stops, index := s.Scratch(), s.Scratch()
	vec.Fill(stops, math.MaxFloat32)
	for i, mark := len(p.flows)-1, s.scratch.Mark(); i >= 0; i-- {
		_, margin := p.discounted(i, s)
		vec.Fill(index, float64(i))
		vec.Select(stops, margin, index, stops)
		s.scratch.Release(mark)
	}
	return stops
}

// keepStops zeroes the values of paths whose stop is outside [from, to].
func keepStops(values, stops []float64, from, to int) {
	for i, stop := range stops {
		if stop < float64(from) || to >= 0 && stop > float64(to) {
			values[i] = 0
		}
	}
}

// paid returns a flow's amount on the paths where it is paid.
func (p *position) paid(i int, stops []float64, s *Scenario) []float64 {
	amount := s.observe(p.flows[i].amount)
	keepStops(amount, stops, i, i)
	return amount
}

// addTo adds the position to a ledger.
func (p *position) addTo(l ledger, b *book, s *Scenario) {
	if s.cancelled() {
		return
	}
	defer s.scratch.Release(s.scratch.Mark())
	later, pending, stops := s.zero(), len(p.flows), p.stops(s)
	mark := s.scratch.Mark()
	for k := len(p.valuations) - 1; k >= 0 && !s.cancelled(); k-- {
		s.scratch.Release(mark)
		v, at, value := &p.valuations[k], b.marks[k], l.value[k]
		if v.formula != nil {
			vec.AddScaled(value, value, s.observe(v.formula), 1)
			continue
		}
		if pending = p.rewind(later, pending, at.time, s); v.fit != nil {
			fitted, gap := s.Scratch(), s.Scratch()
			v.fit.predict(fitted, v.state.at(p.assets, s))
			at.apply(gap, fitted, s)
			vec.AddScaled(gap, later, gap, -1)
			keepStops(fitted, stops, pending, -1)
			keepStops(gap, stops, pending, -1)
			vec.AddScaled(value, value, fitted, 1)
			vec.AddScaled(l.gap[k], l.gap[k], gap, 1)
		}
		for i := pending - 1; i >= 0 && p.flows[i].due >= at.time-sameTime; i-- {
			s.scratch.Release(mark)
			vec.AddScaled(value, value, p.paid(i, stops, s), 1)
		}
	}
	for w, unpaid := range l.unpaid {
		open, close := b.marks[b.windows[w].open].time-sameTime, b.marks[b.windows[w].close].time-sameTime
		i, _ := slices.BinarySearchFunc(p.flows, open, func(p payment, t float64) int { return cmp.Compare(p.due, t) })
		for ; i < len(p.flows) && p.flows[i].due < close; i++ {
			s.scratch.Release(mark)
			amount := p.paid(i, stops, s)
			p.flows[i].apply(amount, amount, s)
			vec.AddScaled(unpaid, unpaid, amount, 1)
		}
	}
}
