package valuation

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Event is a time at which a netting set's exposure may jump.
type Event struct {
	Time float64
	// Value is today's value of what is paid, as far as that is known without a model.
	Value float64
	// Delta is about how far that value moves in a year, with the sign of its slope in the market.
	Delta float64
	// Size is about how much exposure may jump by.
	Size float64
	// IsOpaque marks a flow of a size that is not known.
	IsOpaque bool
}

// MergeEvents sorts events, and merges those at one time. An unknown size becomes the largest.
func MergeEvents(events []Event) (merged []Event) {
	largest := math.SmallestNonzeroFloat32
	for _, e := range events {
		largest = max(largest, e.Size)
	}
	slices.SortFunc(events, func(a, b Event) int { return cmp.Compare(a.Time, b.Time) })
	merged = events[:0]
	for _, e := range events {
		if e.IsOpaque {
			e.Size = largest
		}
		e.Size = max(e.Size, math.SmallestNonzeroFloat32)
		if len(merged) > 0 && e.Time < merged[len(merged)-1].Time+scenario.SameTime {
			merged[len(merged)-1].absorb(e)
		} else {
			merged = append(merged, e)
		}
	}
	return merged
}

// absorb adds another event of the same time.
func (e *Event) absorb(other Event) {
	// Values that offset each other make no jump.
	offset := math.Abs(e.Value) + math.Abs(other.Value) - math.Abs(e.Value+other.Value)
	e.Size = max(e.Size+other.Size-offset, math.SmallestNonzeroFloat32)
	e.Value += other.Value
	e.Delta += other.Delta
	e.IsOpaque = e.IsOpaque || other.IsOpaque
}

// Unreachable returns a change of value that some events cannot make, which may be infinite.
func Unreachable(events []Event) (bound float64) {
	const times = 1e4 // their sizes
	for _, e := range events {
		if e.IsOpaque {
			return math.Inf(1)
		}
		bound += times * e.Size
	}
	return bound
}
