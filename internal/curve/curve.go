package curve

import (
	"math"
	"sort"
)

// Linear is a piecewise linear function of time. It is flat before its first
// point, and goes on at the slope Tail after its last.
type Linear struct {
	Times, Values []float64
	Tail          float64
}

// At returns the function's value, which is NaN if it has no points.
func (c Linear) At(t float64) float64 {
	if len(c.Times) == 0 {
		return math.NaN()
	}
	switch i := sort.SearchFloat64s(c.Times, t); i {
	case 0:
		return c.Values[0]
	case len(c.Times):
		return c.Values[i-1] + c.Tail*(t-c.Times[i-1])
	default:
		w := (c.Times[i] - t) / (c.Times[i] - c.Times[i-1])
		return c.Values[i] + w*(c.Values[i-1]-c.Values[i])
	}
}
