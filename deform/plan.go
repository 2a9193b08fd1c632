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
	return fmt.Sprintf("deform: bucket %d, with %d paths between strikes %.6g and %.6g, cannot reach the market's prices; use more paths or fewer strikes, and check the smile for arbitrage",
		e.Bucket, e.Paths, e.Lower, e.Upper)
}

// Unwrap returns riskmc.ErrInvalid.
func (e *BucketError) Unwrap() error { return check.ErrInvalid }

// bucket holds the paths of ranks from to to − 1.
type bucket struct {
	from, to     int
	lower, upper float64
	// weight is the paths' own, and excess the mean by which they must pass lower.
	weight, excess float64
}

// plan depends on a sample only through its weights in order of rank.
type plan []bucket

// newPlan takes above(rank), the weight of the paths from that rank up. Prices
// are undiscounted, so the whole weight is near 1.
func newPlan(smile market.Smile, forward float64, cuts []cut, n int, above func(rank int) float64) (plan, error) {
	p, total := plan{{}}, above(0)
	for _, c := range cuts {
		last, target := &p[len(p)-1], 1-c.share
		rank := sort.Search(n, func(rank int) bool { return above(rank+1) < target }) // the last with enough above it
		if c.strike != 0 && rank < n && above(rank)-target > target-above(rank+1) {
			rank++
		}
		if !(c.strike > 0) { // not the user's, so it can be moved or dropped
			share := 1 - above(rank)
			if rank <= last.from || rank == n || share < 4*math.Abs(1-total) {
				continue
			}
			if c.strike != 0 {
				if c.strike = forward * smile.Quantile(share); c.strike <= last.lower {
					continue
				}
			}
		}
		p = append(p, bucket{from: rank, lower: c.strike})
	}
	next, nextCall := bucket{from: n, lower: math.Inf(1)}, 0.0
	for i := len(p) - 1; i >= 0; i-- {
		b, call := &p[i], forward*smile.Call(p[i].lower/forward)
		b.to, b.upper, b.weight = next.from, next.lower, above(b.from)-above(next.from)
		owed := call - nextCall
		if b.to < n {
			owed -= (b.upper - b.lower) * above(b.to)
		}
		if slack := 1e-11 * forward; b.to <= b.from || !(owed >= -slack && owed <= (b.upper-b.lower)*b.weight+slack) {
			return nil, &BucketError{i, b.lower, b.upper, b.to - b.from}
		}
		b.excess = min(max(owed/b.weight, 0), b.upper-b.lower)
		next, nextCall = *b, call
	}
	return p, nil
}

// apply writes the deformed values. The weights are in order of rank, or nil if equal.
func (p plan) apply(dst []float64, r *ranking, weights []float64, scratch *arena.Arena) {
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
		place, span := ranked[b.from:b.to], edges[i+1]-edges[i]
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
	if check.IsFinite(vec.Dot(values, values)) {
		return nil
	}
	return cmp.Or(check.Each("deform: values", values, check.Finite), check.Invalid("deform: the size of the values", "too large", "under 1e150"))
}
