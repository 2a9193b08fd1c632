package deform

import (
	"cmp"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// ranking orders a sample only as far as cutting it needs. One counting pass puts
// the paths into narrow bins, and a bin is sorted only if a cut falls inside it.
// Equal values stay in the order of their paths.
type ranking struct {
	values  []float64 // by path
	order   []int64   // the path at each rank
	binEnds []int64   // the rank after each bin's last
	lo, hi  float64   // the range of the values

	bin     int // the last bin that settle looked at
	settled int // the rank below which bins have been sorted or passed over
}

// binsPerPath leaves about two paths in each of the crowded bins, in the middle of a sample.
const binsPerPath = 2

func newRanking(values []float64, scratch *arena.Arena) ranking {
	n := len(values)
	r := ranking{
		values:  values,
		order:   vec.Ints(scratch.Take(n)),
		binEnds: vec.Ints(scratch.Take(binsPerPath*n + 2)),
		lo:      values[0],
		hi:      values[0],
	}
	for _, x := range values {
		if x < r.lo {
			r.lo = x
		}
		if x > r.hi {
			r.hi = x
		}
	}

	// Count the paths in bins of equal width.
	const leastRange = 1e-290 // keeps the scale finite if the values are equal
	scale := float64(binsPerPath*n) / max(r.hi-r.lo, leastRange)
	bins := vec.Ints(scratch.Take(n))
	ends, lo := r.binEnds, r.lo
	clear(ends)
	for i, x := range values {
		bins[i] = int64((x - lo) * scale)
		ends[bins[i]+1]++
	}
	// The running sums are where the bins start. Each moves on to its bin's end as the paths are placed.
	for bin := 1; bin < len(ends); bin++ {
		ends[bin] += ends[bin-1]
	}
	for i, bin := range bins {
		r.order[ends[bin]] = int64(i)
		ends[bin]++
	}
	return r
}

// settle makes the path at a rank the right one. Ranks must not go back to an
// earlier bin that was passed over.
func (r *ranking) settle(rank int) {
	if rank < r.settled {
		return
	}
	for int(r.binEnds[r.bin]) <= rank {
		r.settled = int(r.binEnds[r.bin])
		r.bin++
	}
	bin := r.order[r.settled:r.binEnds[r.bin]]
	r.settled += len(bin)
	r.sort(bin)
}

func (r *ranking) sort(bin []int64) {
	slices.SortFunc(bin, func(i, j int64) int {
		if r.values[i] != r.values[j] {
			return cmp.Compare(r.values[i], r.values[j])
		}
		return int(i - j)
	})
}

// settleAll makes every rank right. Once the crowded bins are sorted, no path has far to go.
func (r *ranking) settleAll() {
	const crowded = 24 // paths in a bin
	var start int64
	for _, end := range r.binEnds {
		if end-start > crowded {
			r.sort(r.order[start:end])
		}
		start = end
	}
	// An insertion sort finishes the small bins.
	for rank, path := range r.order {
		value := r.values[path]
		for ; rank > 0 && r.values[r.order[rank-1]] > value; rank-- {
			r.order[rank] = r.order[rank-1]
		}
		r.order[rank] = path
	}
}

// edge returns a value that parts the paths below a rank from the rest.
func (r *ranking) edge(rank int) float64 {
	if rank == 0 {
		return r.lo
	}
	r.settle(rank - 1)
	r.settle(rank)
	return (r.values[r.order[rank-1]] + r.values[r.order[rank]]) / 2
}
