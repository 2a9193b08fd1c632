package deform

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
)

// BucketError reports a target that a bucket cannot reach. It matches
// riskmc.ErrInvalid.
type BucketError struct {
	Bucket       int // counted from 0
	Lower, Upper float64
	Paths        int
}

func (e *BucketError) Error() string {
	return fmt.Sprintf("deform: bucket %d, with %d paths between strikes %.6g and %.6g, "+
		"cannot reach the market's prices; use more paths or fewer strikes, and check the smile for arbitrage",
		e.Bucket, e.Paths, e.Lower, e.Upper)
}

// Unwrap returns riskmc.ErrInvalid.
func (e *BucketError) Unwrap() error { return check.ErrInvalid }

// bucket holds the paths of ranks from to to − 1.
type bucket struct {
	from, to     int
	lower, upper float64 // its strikes
	weight       float64 // of its paths
	excess       float64 // the mean by which they must pass lower
}

// plan depends on a sample only through its weights in order of rank.
type plan []bucket

// newPlan takes above(rank), the weight of the paths from that rank up. Prices
// are undiscounted, so the whole weight is near 1.
func newPlan(smile market.Smile, forward float64, cuts []cut, n int, above func(rank int) float64) (plan, error) {
	p := placeCuts(smile, forward, cuts, n, above)
	if err := p.setTargets(smile, forward, n, above); err != nil {
		return nil, err
	}
	return p, nil
}

// placeCuts returns buckets that have only their first rank and their lower strike.
func placeCuts(smile market.Smile, forward float64, cuts []cut, n int, above func(rank int) float64) plan {
	// The whole weight misses 1 if the sample misses the discount factor. A cut must stand well clear of that error.
	const clearance = 4
	leastShare := clearance * math.Abs(1-above(0))
	p := plan{{}}
	for _, c := range cuts {
		// Take the last rank with enough weight above it, or the next if that is nearer. An atom is not rounded up.
		target := 1 - c.share
		rank := sort.Search(n, func(rank int) bool { return above(rank+1) < target })
		if !c.endsAtom() && rank < n && above(rank)-target > target-above(rank+1) {
			rank++
		}
		strike := c.strike
		if !c.isUsers() { // it can be dropped, or moved to the share that the rank has
			last := p[len(p)-1]
			share := 1 - above(rank)
			if rank <= last.from || rank == n || share < leastShare {
				continue
			}
			if !c.endsAtom() {
				strike = forward * smile.Quantile(share)
				if strike <= last.lower {
					continue
				}
			}
		}
		p = append(p, bucket{from: rank, lower: strike})
	}
	return p
}

// setTargets completes the buckets from the top down, so that each reprices the call at its lower strike:
//
//	weight·excess = call(lower) − call(upper) − (upper − lower)·(the weight above the bucket).
func (p plan) setTargets(smile market.Smile, forward float64, n int, above func(rank int) float64) error {
	const rounding = 1e-11 // of a price, as a share of the forward
	slack := rounding * forward
	next := bucket{from: n, lower: math.Inf(1)}
	var nextCall float64
	for i := len(p) - 1; i >= 0; i-- {
		b := &p[i]
		b.to = next.from
		b.upper = next.lower
		b.weight = above(b.from) - above(next.from)
		width := b.upper - b.lower

		call := forward * smile.Call(b.lower/forward)
		owed := call - nextCall
		if b.to < n {
			owed -= width * above(b.to)
		}
		isReachable := owed >= -slack && owed <= width*b.weight+slack
		if b.to <= b.from || !isReachable {
			return &BucketError{Bucket: i, Lower: b.lower, Upper: b.upper, Paths: b.to - b.from}
		}
		b.excess = min(max(owed/b.weight, 0), width)
		next, nextCall = *b, call
	}
	return nil
}

// apply writes the deformed values. The weights are in order of rank, or nil if equal.
func (p plan) apply(dst []float64, r *ranking, weights []float64, scratch *arena.Arena) {
	// The edges part the buckets in the sample, as the strikes do in the market.
	edges := scratch.Take(len(p) + 1)
	edges[0], edges[len(p)] = min(r.lo, 0), r.hi
	for i, b := range p[1:] {
		edges[i+1] = r.edge(b.from)
	}
	ranked := scratch.Take(len(dst))
	for rank, path := range r.order {
		ranked[rank] = r.values[path]
	}
	for i, b := range p {
		// Each path's distance from the lower edge of its bucket.
		place := ranked[b.from:b.to]
		span := edges[i+1] - edges[i]
		for k, x := range place {
			place[k] = x - edges[i]
		}
		mean := vec.Sum(place) / float64(len(place))
		if weights != nil {
			mean = vec.Dot(place, weights[b.from:b.to]) / vec.Sum(weights[b.from:b.to])
		}
		// The widest stretch about the required mean that stays in the interval.
		// It leaves one end anchored, and tied values at the mean itself.
		var slope float64
		if mean > 0 && mean < span {
			slope = min(b.excess/mean, (b.upper-b.lower-b.excess)/(span-mean))
		}
		for k, path := range r.order[b.from:b.to] {
			x := b.lower + (b.excess + slope*(place[k]-mean))
			if x < b.lower {
				x = b.lower
			} else if x > b.upper {
				x = b.upper
			}
			dst[path] = x
		}
	}
}

func checkValues(values []float64) error {
	if check.IsFinite(vec.Dot(values, values)) { // one fast pass clears nearly every sample
		return nil
	}
	return cmp.Or(
		check.Each("deform: values", values, check.Finite),
		check.Invalid("deform: the size of the values", "too large", "under 1e150"),
	)
}
