package sde

import (
	"cmp"
	"math"
	"sort"

	"github.com/riskmc/riskmc/internal/check"
)

// MaxPieces limits a term structure.
const MaxPieces = 1000

// pieces is a term structure: values[i] holds up to times[i], and the last also after its time.
type pieces struct{ times, values []float64 }

func (p pieces) validate(field string, largest float64) error {
	inRange := func(field string, value float64) error { return check.Within(field, value, 0, largest) }
	return cmp.Or(
		check.Within("sde: the number of Times", len(p.times), 1, MaxPieces),
		check.Increasing("sde: Times", p.times, check.Positive),
		check.Length(field, len(p.values), len(p.times)),
		check.Each(field, p.values, inRange),
	)
}

func (p pieces) breaks() []float64 {
	count := max(len(p.times)-1, 0)
	return p.times[:count:count]
}

// index returns the piece that holds a time. A break belongs to the piece that it ends.
func (p pieces) index(t float64) int { return sort.SearchFloat64s(p.breaks(), t) }

func (p pieces) at(t float64) float64 { return p.value(p.index(t)) }

// value returns that of a piece, or NaN if a model that is not valid lacks it.
func (p pieces) value(piece int) float64 {
	if piece >= len(p.values) {
		return math.NaN()
	}
	return p.values[piece]
}
