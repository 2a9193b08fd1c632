package deform

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/sobol"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// stratify sets ranked[r] to the market's quantile at (r + u)/n, for a uniform u. Any mean over the paths then has no
// bias, and its noise comes nearly all from the few wide strata in the tails.
func stratify(ranked []float64, quantiles quantileTable, stream *mc.Stream, scratch *arena.Arena) {
	stream.Uniforms(ranked)
	share := 1 / float64(len(ranked))
	for rank, u := range ranked {
		ranked[rank] = (float64(rank) + u) * share
	}
	vec.Clamp(ranked, ranked, 0, math.Nextafter(1, 0))
	// The table of quantiles is by normal score.
	for chunk := range slices.Chunk(ranked, arena.Chunk) {
		sobol.ToNormals(chunk, scratch)
		quantiles.Map(chunk, chunk)
	}
}

// confinement says how far repricing may move a path.
type confinement int

const (
	// aboveZero lets a path leave its bucket.
	aboveZero confinement = iota
	// withinBucket makes the calls at the cuts exact. That costs a bias where a tail is heavy, since no path can then
	// go further out than its bucket can make up for.
	withinBucket
)

// reprice moves a stratified sample so that each bucket has the market's mean, which takes out most of that noise.
func (p plan) reprice(ranked []float64, confined confinement, scratch *arena.Arena) {
	moved := scratch.Take(len(ranked))
	for _, b := range p {
		values := ranked[b.from:b.to]
		vec.Clamp(values, values, b.lower, b.upper)
		lowest, highest := 0.0, math.Inf(1)
		if confined == withinBucket {
			lowest, highest = b.lower, b.upper
		}
		shifted := b.shift(values, moved[:len(values)], lowest, highest)
		if !shifted {
			b.contract(values)
		}
	}
	sortNearlySorted(ranked)
}

// shift shares what a bucket lacks among its inner paths, and reports whether they stay within some limits. The shift
// has mean zero and is spread thinly, so it leaves a bias far under the noise. Contracting, which always narrows, does
// not.
func (b bucket) shift(values, moved []float64, lowest, highest float64) bool {
	n := float64(len(values))
	if n < 3 { // no inner path
		return false
	}
	// The path at k gets a share k·(n − 1 − k), and those sum to n·(n − 1)·(n − 2)/6.
	lack := n*(b.lower+b.excess) - vec.Sum(values)
	unit := lack * 6 / (n * (n - 1) * (n - 2))
	for k, x := range values {
		moved[k] = x + unit*float64(k)*(n-1-float64(k))
		if moved[k] < lowest || moved[k] > highest {
			return false
		}
	}
	copy(values, moved)
	return true
}

// contract draws a bucket's values towards one of its ends until they have its mean.
func (b bucket) contract(values []float64) {
	mean, target := vec.Sum(values)/float64(len(values)), b.lower+b.excess
	anchor := b.lower
	if mean < target && !math.IsInf(b.upper, 1) {
		anchor = b.upper
	}
	if mean == anchor {
		vec.Fill(values, target)
		return
	}
	// x ← anchor + scale·(x − anchor)
	scale := (target - anchor) / (mean - anchor)
	vec.Affine(values, values, scale, anchor*(1-scale))
	vec.Clamp(values, values, b.lower, b.upper)
}

func sortNearlySorted(values []float64) {
	for i := 1; i < len(values); i++ {
		for k := i; k > 0 && values[k] < values[k-1]; k-- {
			values[k], values[k-1] = values[k-1], values[k]
		}
	}
}
