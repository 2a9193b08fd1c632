package deform

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/market"
)

// MaxBuckets limits Buckets.
const MaxBuckets = 100_000

// Buckets says where to cut a sample. Set at most one field. The zero value cuts
// at equally spaced normal scores, which refines the tails down to single paths.
type Buckets struct {
	// Equal is a number of buckets of equal probability.
	Equal int
	// Strikes are increasing, positive strikes to reprice. In a Process they are
	// relative to the forward.
	Strikes []float64
}

func (b Buckets) validate() error {
	if b.Strikes == nil {
		return check.Within("deform: Equal", b.Equal, 0, MaxBuckets)
	}
	if b.Equal != 0 {
		return check.Invalid("deform: Equal", b.Equal, "zero if Strikes is set")
	}
	return cmp.Or(check.Within("deform: the number of Strikes", len(b.Strikes), 1, MaxBuckets), check.Increasing("deform: Strikes", b.Strikes, check.Positive))
}

// cut is a place to divide a sample: after a share of its weight.
type cut struct {
	share float64
	// strike is NaN if it is to follow from the share that the sample allows.
	strike float64
}

// cuts returns the cuts for a sample of n paths, in order. An atom at zero gets a
// bucket of its own.
func (b Buckets) cuts(smile market.Smile, forward float64, n int) (cuts []cut) {
	atom := smile.CDF(0)
	if atom > 0 {
		cuts = append(cuts, cut{atom, 0})
	}
	free := func(share float64) {
		if share > atom {
			cuts = append(cuts, cut{share, math.NaN()})
		}
	}
	switch {
	case b.Strikes != nil:
		for _, strike := range b.Strikes {
			cuts = append(cuts, cut{smile.CDF(strike / forward), strike})
		}
	case b.Equal != 0:
		for i := 1; i < b.Equal; i++ {
			free(float64(i) / float64(b.Equal))
		}
	default:
		step := max(0.06, 15/float64(n)) // at least six paths in the middle buckets
		for k := -math.Floor(6 / step); k*step < 6; k++ {
			free(special.NormalCDF(k * step))
		}
	}
	return slices.Clip(cuts)
}
