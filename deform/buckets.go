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

// Buckets says where to cut a sample. Set at most one field. The zero value refines
// the tails: for Sample down to single paths, and for a Process to about the root of their number.
type Buckets struct {
	// Equal is a number of buckets of equal probability.
	Equal int
	// Strikes are increasing, positive strikes to reprice. In a Process they are
	// relative to the forward, and no path passes further than the last bucket can make up for.
	Strikes []float64
}

func (b Buckets) validate() error {
	if b.Strikes == nil {
		return check.Within("deform: Equal", b.Equal, 0, MaxBuckets)
	}
	if b.Equal != 0 {
		return check.Invalid("deform: Equal", b.Equal, "zero if Strikes is set")
	}
	return cmp.Or(
		check.Within("deform: the number of Strikes", len(b.Strikes), 1, MaxBuckets),
		check.Increasing("deform: Strikes", b.Strikes, check.Positive),
	)
}

// cut is a place to divide a sample: after a share of its weight.
type cut struct {
	share float64
	// strike is positive if it is the user's, 0 at the edge of an atom at zero, and NaN if it is to follow from the
	// share that the sample allows.
	strike float64
}

func (c cut) isUsers() bool  { return c.strike > 0 }
func (c cut) endsAtom() bool { return c.strike == 0 }

// cuts returns them in order, given the shares at which the zero value cuts. An atom at zero gets a
// bucket of its own.
func (b Buckets) cuts(smile market.Smile, forward float64, usual []float64) (cuts []cut) {
	atom := smile.CDF(0)
	if atom > 0 {
		cuts = append(cuts, cut{atom, 0})
	}
	cutAtShare := func(share float64) {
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
			cutAtShare(float64(i) / float64(b.Equal))
		}
	default:
		for _, share := range usual {
			cutAtShare(share)
		}
	}
	return slices.Clip(cuts)
}

// fineShares are at equally spaced normal scores, for n paths whose shape inside a bucket is not the market's.
func fineShares(n int) (shares []float64) {
	const (
		reach      = 6 // the outermost score
		finestStep = 0.06
		// A middle bucket holds n·step/√(2π) paths, so n·step of this much gives it six.
		leastPathsTimesStep = 15
	)
	step := max(finestStep, leastPathsTimesStep/float64(n))
	for k := -math.Floor(reach / step); k*step < reach; k++ {
		shares = append(shares, special.NormalCDF(k*step))
	}
	return shares
}

// stratifiedShares are for n paths that have the market's shape. The outer buckets are just large enough to absorb the
// noise of their last path, and each further in reaches four times as far.
func stratifiedShares(n int) (shares []float64) {
	const fewestPaths, growth = 12, 4
	outermost := max(math.Sqrt(float64(n)), fewestPaths) / float64(n)
	for share := outermost; share < 1.0/3; share *= growth {
		shares = append(shares, share, 1-share)
	}
	slices.Sort(shares)
	return shares
}
