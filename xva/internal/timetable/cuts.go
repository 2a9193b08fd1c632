package timetable

import (
	"cmp"
	"math"
	"slices"
)

// A cut is a time of default at which a set's exposure is not smooth.
type cut struct {
	time  float64
	share float64 // of its set's risk
	isEnd bool    // a flow counts there for the last time
}

// cuts returns all of the set's. Where a flow that stays owed enters the margin period, exposure
// has only a kink, which matters less.
func (b *book) cuts() (jumps, kinks []cut) {
	terms := b.Terms
	for _, e := range b.Events {
		share := e.Size / b.risk[0]
		end := e.Time + terms.Lag()
		jumps = append(jumps, cut{end, share, true})
		enters := cut{time: end - terms.MarginPeriod, share: share}
		if terms.MarginPeriod > 0 && terms.FlowsArePaid {
			jumps = append(jumps, enters)
		} else if terms.MarginPeriod > 0 {
			kinks = append(kinks, enters)
		}
		if terms.HasCalendar() { // the margin catches up with a payment at the next call
			jumps = append(jumps, cut{time: terms.NextCall(e.Time) + terms.Lag(), share: share})
		}
	}
	if terms.HasCalendar() { // each call resets the exposure
		for i := 1.0; i*terms.CallPeriod < b.horizon; i++ {
			jumps = append(jumps, cut{time: i*terms.CallPeriod + terms.Lag(), share: terms.CallPeriod / b.horizon})
		}
	}
	return append(jumps, cut{b.horizon, math.Inf(1), true}), kinks
}

// chooseCuts returns the times at which strata must end, from 0 to the horizon. Peaks are the few
// of them where exposure may be at its highest, which get dates of their own. It also reports
// whether every jump is a cut.
func chooseCuts(books []*book, horizon float64, budget Budget) (times, peaks []float64, complete bool) {
	const (
		mostPeaks = 6
		// With too many cuts for all, those under this share of the risk are left to average out.
		leastShare = 0.02
	)
	var jumps, kinks []cut
	for _, b := range books {
		ownJumps, ownKinks := b.cuts()
		jumps = append(jumps, ownJumps...)
		kinks = append(kinks, ownKinks...)
	}
	jumps = distinct(jumps, horizon)
	all := distinct(append(kinks, jumps...), horizon)

	// Take every cut if they are few, or else the jumps, or else the largest of either kind.
	chosen := all
	if len(chosen) > budget.Most/2 {
		chosen = jumps
	}
	byShare := func(a, b cut) int { return cmp.Compare(b.share, a.share) }
	complete = len(chosen) <= budget.Most-mostPeaks
	if !complete {
		chosen = slices.DeleteFunc(all, func(c cut) bool { return c.share < leastShare })
		slices.SortStableFunc(chosen, byShare)
		chosen = chosen[:min(len(chosen), budget.Most/2)]
	}
	slices.SortStableFunc(chosen, byShare)
	times = []float64{0, horizon}
	for _, c := range chosen {
		times = append(times, c.time)
		if c.isEnd && c.share >= leastShare && len(peaks) < mostPeaks {
			peaks = append(peaks, c.time)
		}
	}
	slices.Sort(times)
	return slices.Compact(times), append(peaks, horizon), complete
}

// distinct returns the cuts up to a horizon, in order, with those at one time merged into the last.
func distinct(cuts []cut, horizon float64) (merged []cut) {
	slices.SortFunc(cuts, func(a, b cut) int { return cmp.Compare(b.time, a.time) })
	for _, c := range cuts {
		if c.time > horizon || c.time < leastWidth {
			continue
		}
		n := len(merged)
		if n > 0 && c.time > merged[n-1].time-leastWidth {
			merged[n-1].share += c.share
			merged[n-1].isEnd = merged[n-1].isEnd || c.isEnd
		} else {
			merged = append(merged, c)
		}
	}
	slices.Reverse(merged)
	return merged
}
