package xva

import (
	"maps"
	"slices"
)

// sameTime is the gap, about 30 ms, under which two times are one date.
const sameTime = 1e-9

// schedule collects the times at which paths are read. Each has a slot, which
// holds its index in the simulation's dates once those are fixed.
type schedule map[float64]*int

func (s schedule) request(t float64) *int {
	if s[t] == nil {
		s[t] = new(int)
	}
	return s[t]
}

// fix returns the simulation's dates and fills the slots.
func (s schedule) fix() (dates []float64) {
	for _, t := range slices.Sorted(maps.Keys(s)) {
		if len(dates) == 0 || t > dates[len(dates)-1]+sameTime {
			dates = append(dates, t)
		}
		*s[t] = len(dates) - 1
	}
	return dates
}

func (s schedule) last() (last float64) {
	for t := range s {
		last = max(last, t)
	}
	return last
}
