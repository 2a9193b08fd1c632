package mc

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// hits are the paths of a pilot on which the favoured output is not zero.
type hits struct {
	// weighted is the output's size times the likelihood ratio, which is one of the weights.
	weighted, weights []float64
	// draws holds each direction's normal, after the shift.
	draws [][]float64
}

func (j job) hits(ctx context.Context, d *drift, pilot Config) (hits, error) {
	h := hits{draws: make([][]float64, len(d.shift))}
	err := j.sample(ctx, d, pilot, func(w *walker, out [][]float64) {
		for i, weighted := range out[d.output] {
			if weighted == 0 || !(w.shift.weights[i] > 0) {
				continue
			}
			h.weighted = append(h.weighted, math.Abs(weighted))
			h.weights = append(h.weights, w.shift.weights[i])
			for c := range h.draws {
				h.draws[c] = append(h.draws[c], w.shift.draws[c][i]+d.shift[c])
			}
		}
	})
	return h, err
}

// effectiveSize is the number of equal terms that would have the noise of a sum of some.
func effectiveSize(terms []float64) float64 {
	if len(terms) == 0 {
		return 0
	}
	return math.Pow(floats.Sum(terms)/floats.Norm(terms, 2), 2)
}

// enoughHits is the number of effective paths that a fit can go on from.
const enoughHits = 30

// seek moves the drift to where an output is, if plain paths seldom find it. It looks with ever wider normals,
// and then takes steps of the cross-entropy method: each moves to the mean of the paths, weighted by their
// shares of the estimate.
func (j job) seek(ctx context.Context, d *drift, pilot Config) error {
	const (
		paths     = 1 << 12 // in each round
		steps     = 8
		firstFork = math.MaxUint32 // apart from those of the fit and the survey
	)
	pilot.Paths = paths
	widths := []float64{2, 4, 8}
	for round := range uint64(steps + len(widths)) {
		h, err := j.hits(ctx, d, pilot.Fork(firstFork+round))
		isSettled := d.scales == nil && effectiveSize(h.weighted) >= enoughHits
		d.scales = nil
		switch {
		case err != nil:
			return err
		case isSettled && round == 0: // plain paths find it
			return nil
		case len(h.weighted) < enoughHits && len(widths) > 0:
			d.scales = slices.Repeat(widths[:1], len(d.shift))
			widths = widths[1:]
			continue
		case len(h.weighted) == 0: // not even the widest do
			return nil
		}
		temper(h.weighted)
		for c, draws := range h.draws {
			d.shift[c] = floats.Dot(h.weighted, draws) / floats.Sum(h.weighted)
		}
		d.anchor = slices.Clone(d.shift)
		if isSettled {
			break
		}
	}
	d.scales = nil
	return nil
}

// temper takes square roots of some shares, until a few large ones no longer make up their sum.
func temper(shares []float64) {
	const mostRoots = 8
	floats.Scale(1/floats.Max(shares), shares)
	wanted := min(enoughHits, float64(len(shares))/2)
	for i := 0; i < mostRoots && effectiveSize(shares) < wanted; i++ {
		for k, share := range shares {
			shares[k] = math.Sqrt(share)
		}
	}
}
