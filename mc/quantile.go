package mc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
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

func fitHistograms(ctx context.Context, j job, config Config) (histograms []histogram, err error) {
	const paths = 4096
	samples := map[int][]float64{}
	for _, q := range j.quantiles {
		samples[q.Output] = nil
		err = cmp.Or(err, check.Within("mc: a quantile's Output", q.Output, 0, j.outputs-1), check.Within("mc: a quantile's Probability", q.Probability, 1e-12, 1-1e-12))
		if run := config.paths(); float64(run)*min(q.Probability, 1-q.Probability) < 5-1e-6 {
			err = cmp.Or(err, check.Invalid("mc: Paths", run, fmt.Sprintf("enough to put five on each side of the quantile %v", q.Probability)))
		}
	}
	if err = cmp.Or(err, checkStorage(paths, len(j.quantiles))); err != nil || len(samples) == 0 {
		return nil, err
	}
	err = j.sample(ctx, nil, config.pilot(2, paths), func(_ *walker, out [][]float64) {
		for output, sample := range samples {
			samples[output] = append(slices.Grow(sample, paths-len(sample)), out[output]...)
		}
	})
	for _, q := range j.quantiles {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		h := histogram{Output: q.Output, Probability: q.Probability, Edges: placeEdges(samples[q.Output], q.Probability)}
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
	n := float64(len(sample))
	rank, reach := p*n, 6*math.Sqrt(n*p*(1-p))+6
	sortRanks(sample, int(max(rank-reach-1, 0)), int(min(rank+reach+2, n)))
	for k := -12.0; k <= 12; k++ {
		x := sample[int(min(max(rank+reach*k/12, 0), n-1))]
		edges = append(edges, x)
		if k > -12 && x == edges[len(edges)-2] { // perhaps an atom, which a narrow bin pins down
			edges = append(edges, x-1e-12*math.Abs(x)-1e-300, x+1e-12*math.Abs(x))
		}
	}
	lo, hi := floats.Min(sample), floats.Max(sample)
	for gap, k := max(hi-lo, 1e-9)/64, 0.0; k < 48; gap, k = gap*(1.15+k*k/1000), k+1 {
		lo, hi = lo-gap, hi+gap
		if rank-reach < 0 {
			edges = append(edges, lo)
		}
		if rank+reach > n {
			edges = append(edges, hi)
		}
	}
	slices.Sort(edges)
	return slices.Compact(edges)
}

// sortRanks reorders x so that x[from:to] is as if all of it were sorted. It narrows in on those ranks
// by Hoare's selection, and sorts what is left.
func sortRanks(x []float64, from, to int) {
	const worthwhile = 32 // values to set aside
	for rounds := bits.Len(uint(len(x))); rounds > 0 && len(x)-(to-from) > worthwhile; rounds-- {
		// Aim the pivot just outside the ranks, on the side that has more beyond them.
		var few [15]float64
		for i := range few {
			few[i] = x[i*len(x)/len(few)]
		}
		slices.Sort(few[:])
		rank := max(from*len(few)/len(x)-1, 0)
		if from < len(x)-to {
			rank = min(to*len(few)/len(x)+1, len(few)-1)
		}
		under := partition(x, few[rank])
		switch {
		case under <= from:
			x, from, to = x[under:], from-under, to-under
		case under >= to:
			x = x[:under]
		default:
			sortRanks(x[:under], from, under)
			x, from, to = x[under:], 0, to-under
		}
		if under == 0 { // the pivot is an atom, which the sort is quick with
			break
		}
	}
	slices.Sort(x)
}

// partition moves the values under a pivot to the front, and returns their number.
func partition(x []float64, pivot float64) (under int) {
	for i, value := range x {
		x[i], x[under] = x[under], value
		if value < pivot { // compiled without a branch
			under++
		}
	}
	return under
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

// quantile interpolates the probabilities of being above each edge.
func (h histogram) quantile(above []Estimate) Estimate {
	at := func(tail float64) (x, noise float64) {
		i := sort.Search(len(above), func(i int) bool { return above[i].Value <= tail })
		if i == 0 || i == len(above) {
			return h.Edges[max(i-1, 0)], above[max(i-1, 0)].StdErr
		}
		w := (tail - above[i].Value) / (above[i-1].Value - above[i].Value)
		if h.Edges[i]-h.Edges[i-1] < 1e-290 {
			w = 0
		}
		return h.Edges[i] - w*(h.Edges[i]-h.Edges[i-1]), above[i].StdErr + w*(above[i-1].StdErr-above[i].StdErr)
	}
	x, noise := at(1 - h.Probability)
	lo, _ := at(min(1-h.Probability+2*noise, 1-h.Probability/4))
	hi, _ := at(max(1-h.Probability-2*noise, 0))
	nearest := min(sort.SearchFloat64s(h.Edges, x), len(above)-1)
	return Estimate{x, (hi - lo) / 4, above[nearest].Batches}
}
