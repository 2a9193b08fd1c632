package valuation

import (
	"maps"
	"math"
	"slices"

	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Settlement is a flow's timing, and the date on which its amount is read from the paths.
type Settlement struct {
	Timing
	Slot *scenario.Slot
}

// Settlements gives dates to the payoffs that must be known path by path: those on a
// valuation date, and those inside a margin period. No other needs a date.
//
// Payoffs a day apart may offset each other but for that day's move, so each keeps its own date. A
// margin period gets about one date for each of its days at most. If more payoffs fall in it,
// neighbours are read together at their mean time, weighted by size.
type Settlements struct {
	market   *scenario.Market
	calendar *Calendar
	inside   map[float64]*request // by time
}

type request struct {
	Settlement
	size float64
}

// NewSettlements returns those of a netting set.
func NewSettlements(m *scenario.Market, c *Calendar) *Settlements {
	return &Settlements{market: m, calendar: c, inside: map[float64]*request{}}
}

// Request returns the settlement of a payoff of some size at a time, or nil if it needs
// none. The settlement is complete after Fix.
func (s *Settlements) Request(t, size float64) *Settlement {
	timing := s.calendar.Timing(t)
	if timing.OnDate {
		return &Settlement{timing, s.calendar.Dates[timing.Reach-1].Slot}
	}
	if !timing.Unpaid() {
		return nil
	}
	if s.inside[t] == nil {
		s.inside[t] = &request{Settlement: Settlement{Timing: timing}}
	}
	r := s.inside[t]
	r.size = max(r.size, math.Abs(size), math.SmallestNonzeroFloat32)
	return &r.Settlement
}

// Fix chooses the dates inside the margin periods.
func (s *Settlements) Fix() {
	dates := s.calendar.Dates
	times := slices.Sorted(maps.Keys(s.inside))
	for len(times) > 0 {
		// Take the payoffs between two valuation dates.
		reach := s.inside[times[0]].Reach
		count := 1
		for count < len(times) && s.inside[times[count]].Reach == reach {
			count++
		}
		days := (dates[reach].Time - dates[reach-1].Time) / Day
		s.gather(times[:count], int(days)+1)
		times = times[count:]
	}
}

// gather gives at most a number of dates to some times. It splits them where that most
// reduces the weighted square of their moves.
func (s *Settlements) gather(times []float64, most int) {
	groups := [][]float64{times}
	if len(times) <= most {
		groups = slices.Collect(slices.Chunk(times, 1))
	}
	for len(groups) < min(most, len(times)) {
		var group, cut int
		largest := -1.0
		for g, members := range groups {
			at, gain := s.bestCut(members)
			if at > 0 && gain > largest {
				group, cut = g, at
				largest = gain
			}
		}
		groups = slices.Replace(groups, group, group+1, groups[group][:cut], groups[group][cut:])
	}
	for _, members := range groups {
		size, moment := s.weigh(members, members[0])
		slot := s.market.Date(members[0] + moment/size)
		for _, t := range members {
			s.inside[t].Slot = slot
		}
	}
}

// weigh returns the total size of some times, and its moment about an origin.
func (s *Settlements) weigh(times []float64, origin float64) (size, moment float64) {
	for _, t := range times {
		size += s.inside[t].size
		moment += s.inside[t].size * (t - origin)
	}
	return size, moment
}

// bestCut returns where to split some times in two, or 0 if there is only one.
func (s *Settlements) bestCut(times []float64) (cut int, gain float64) {
	total, moment := s.weigh(times, times[0])
	mean := times[0] + moment/total
	const rounding = 1e-15 // keeps the right side's size positive
	var size, pull float64 // of the left side: its size, and its moment about the mean
	for i, t := range times[:len(times)-1] {
		size += s.inside[t].size
		pull += s.inside[t].size * (t - mean)
		// The sum of squares between the two sides.
		between := pull * pull * total / (size * max(total-size, rounding*total))
		if cut == 0 || between > gain {
			cut, gain = i+1, between
		}
	}
	return cut, gain
}
