package mc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// A QuantilePayoff also asks for quantiles of its outputs. Their estimates follow
// those of the means. They take no memory for each path: a pilot run places a few
// dozen edges around each, and the run counts the paths above those.
type QuantilePayoff interface {
	Payoff
	Quantiles() []Quantile
}

// Quantile names the value that an output stays under with some probability.
type Quantile struct {
	Output      int
	Probability float64 // such that at least five paths fall on each side
}

var errQuantiles = check.Invalid("mc: the payoff", "one with quantiles", "one without, to use Conditioning or Romberg")

// histogram holds the edges around one quantile. A run estimates the probability of being above each.
type histogram struct {
	Output      int       `json:"output"`
	Probability float64   `json:"probability"`
	Edges       []float64 `json:"edges"`

	negated []float64 // the edges, negated and reversed, so that a tie counts as below
}

func edgeCount(histograms []histogram) (n int) {
	for _, h := range histograms {
		n += len(h.Edges)
	}
	return n
}

// validate checks a quantile against a payoff's outputs and a run's paths.
func (q Quantile) validate(outputs, paths int) error {
	const (
		rarest = 1e-12
		fewest = 5 - 1e-6 // paths on each side, less some rounding
	)
	err := cmp.Or(
		check.Within("mc: a quantile's Output", q.Output, 0, outputs-1),
		check.Within("mc: a quantile's Probability", q.Probability, rarest, 1-rarest),
	)
	if err == nil && float64(paths)*min(q.Probability, 1-q.Probability) < fewest {
		allowed := fmt.Sprintf("enough to put five on each side of the quantile %v", q.Probability)
		return check.Invalid("mc: Paths", paths, allowed)
	}
	return err
}

// fitHistograms places the edges for each of a job's quantiles, on a pilot run.
func fitHistograms(ctx context.Context, j job, config Config) (histograms []histogram, err error) {
	const paths = 4096
	if len(j.quantiles) == 0 {
		return nil, nil
	}
	samples := map[int][]float64{} // by output
	for _, q := range j.quantiles {
		if err := q.validate(j.outputs, config.paths()); err != nil {
			return nil, err
		}
		samples[q.Output] = nil
	}
	if err := checkStorage(paths, len(j.quantiles)); err != nil {
		return nil, err
	}
	err = j.sample(ctx, nil, config.pilot(forQuantiles, paths), func(_ *walker, out [][]float64) {
		for output, sample := range samples {
			samples[output] = append(slices.Grow(sample, paths-len(sample)), out[output]...)
		}
	})
	if err != nil {
		return nil, err
	}
	for _, q := range j.quantiles {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		h := histogram{Output: q.Output, Probability: q.Probability}
		h.Edges = placeEdges(samples[q.Output], q.Probability)
		for _, edge := range slices.Backward(h.Edges) {
			h.negated = append(h.negated, -edge)
		}
		histograms = append(histograms, h)
	}
	return histograms, nil
}

// placeEdges takes order statistics within six standard errors of the quantile's
// rank. Where that passes an end of the sample, edges go on at growing distances.
// It reorders the sample.
func placeEdges(sample []float64, p float64) (edges []float64) {
	const (
		stdErrs, spareRanks       = 6, 6          // the second for a far tail, where the count is not normal
		perSide                   = 12            // edges
		atomWidth, leastAtomWidth = 1e-12, 1e-300 // the first is relative
	)
	n := float64(len(sample))
	rank := p * n
	reach := stdErrs*math.Sqrt(n*p*(1-p)) + spareRanks
	sortRanks(sample, int(max(rank-reach-1, 0)), int(min(rank+reach+2, n)))
	for k := -perSide; k <= perSide; k++ {
		x := sample[int(min(max(rank+reach*float64(k)/perSide, 0), n-1))]
		edges = append(edges, x)
		if k > -perSide && x == edges[len(edges)-2] { // perhaps an atom, which a narrow bin pins down
			edges = append(edges, x-atomWidth*math.Abs(x)-leastAtomWidth, x+atomWidth*math.Abs(x))
		}
	}

	// The outer bins start at a share of the sample's range, and widen ever faster, to reach a heavy tail.
	const outerEdges, binsInRange, leastRange = 48, 64, 1e-9
	lo, hi := floats.Min(sample), floats.Max(sample)
	width := max(hi-lo, leastRange) / binsInRange
	for k := 0.0; k < outerEdges; k++ {
		lo, hi = lo-width, hi+width
		if rank-reach < 0 {
			edges = append(edges, lo)
		}
		if rank+reach > n {
			edges = append(edges, hi)
		}
		growth := 1.15 + k*k/1000
		width *= growth
	}
	slices.Sort(edges)
	return slices.Compact(edges)
}

// countingRoom is scratch space for count.
type countingRoom struct {
	paths   [blockSize]int32
	negated [blockSize]float64
	cells   [blockSize]int64
}

// count adds each path of a block to the last edge that it is above.
func (h *histogram) count(counts, values, weights []float64, room *countingRoom) {
	negated, cells := &room.negated, &room.cells
	paths := vec.Above(room.paths[:], values, h.Edges[0]) // usually few
	n := len(paths)
	for k, i := range paths {
		negated[k] = -values[i]
	}
	whole := (n + 7) &^ 7 // whole vectors are faster than a scalar remainder
	vec.Locate(cells[:whole], negated[:whole], h.negated)
	for k, i := range paths {
		weight := 1.0
		if weights != nil {
			weight = weights[i]
		}
		counts[len(counts)-1-int(cells[k])] += weight
	}
}

// quantile estimates it from the probabilities of being above each edge.
func (h histogram) quantile(above []Estimate) Estimate {
	x, noise := h.invert(above, 1-h.Probability)
	// Two standard errors of the probability each way span four of the quantile.
	lo, _ := h.invert(above, min(1-h.Probability+2*noise, 1-h.Probability/4))
	hi, _ := h.invert(above, max(1-h.Probability-2*noise, 0))
	nearest := min(sort.SearchFloat64s(h.Edges, x), len(above)-1)
	return Estimate{x, (hi - lo) / 4, above[nearest].Batches}
}

// invert interpolates the value that paths pass with some probability, and that probability's standard error.
func (h histogram) invert(above []Estimate, tail float64) (x, noise float64) {
	const atomAtZero = 1e-290 // only the bin that placeEdges gives such an atom is narrower
	i := sort.Search(len(above), func(i int) bool { return above[i].Value <= tail })
	if i == 0 || i == len(above) {
		outer := max(i-1, 0)
		return h.Edges[outer], above[outer].StdErr
	}
	width := h.Edges[i] - h.Edges[i-1]
	share := (tail - above[i].Value) / (above[i-1].Value - above[i].Value) // of the way down to edge i − 1
	if width < atomAtZero {
		share = 0
	}
	return h.Edges[i] - share*width, above[i].StdErr + share*(above[i-1].StdErr-above[i].StdErr)
}
