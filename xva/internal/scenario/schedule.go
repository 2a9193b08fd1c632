package scenario

import (
	"maps"
	"slices"
)

// SameTime is the distance in years, about 30 ms, under which two times are one date.
const SameTime = 1e-9

// Slot holds the index that a time gets among a schedule's dates, once those are fixed.
type Slot struct{ Index int }

// Schedule collects the times at which paths are read.
type Schedule map[float64]*Slot

// Request adds a time.
func (s Schedule) Request(t float64) *Slot {
	if s[t] == nil {
		s[t] = new(Slot)
	}
	return s[t]
}

// Fix returns the dates, and fills the slots.
func (s Schedule) Fix() (dates []float64) {
	for _, t := range slices.Sorted(maps.Keys(s)) {
		if len(dates) == 0 || t > dates[len(dates)-1]+SameTime {
			dates = append(dates, t)
		}
		s[t].Index = len(dates) - 1
	}
	return dates
}
