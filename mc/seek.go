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
			h.weighted, h.weights = append(h.weighted, math.Abs(weighted)), append(h.weights, w.shift.weights[i])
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

// seek moves the drift to where an output is, if plain paths seldom find it. It looks with ever wider normals, and then takes
// steps of the cross-entropy method: each moves to the mean of the paths, weighted by their shares of the estimate.
func (j job) seek(ctx context.Context, d *drift, pilot Config) error {
	const (
		enough = 30 // effective paths, for a fit to go on from
		steps  = 8
	)
	pilot.Paths = 1 << 12
	widths := []float64{2, 4, 8}
	for step := range uint64(steps + len(widths)) {
		h, err := j.hits(ctx, d, pilot.Fork(math.MaxUint32+step))
		isWide := d.scales != nil
		d.scales = nil
		switch {
		case err != nil, !isWide && effectiveSize(h.weighted) >= enough && step == 0:
			return err
		case len(h.weighted) < enough && len(widths) > 0:
			d.scales, widths = slices.Repeat(widths[:1], len(d.shift)), widths[1:]
			continue
		case len(h.weighted) == 0:
			return nil
		}
		isSettled := !isWide && effectiveSize(h.weighted) >= enough
		// Roots keep a few large shares from taking the whole step.
		floats.Scale(1/floats.Max(h.weighted), h.weighted)
		for i := 0; i < steps && effectiveSize(h.weighted) < min(enough, float64(len(h.weighted))/2); i++ {
			for k, share := range h.weighted {
				h.weighted[k] = math.Sqrt(share)
			}
		}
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
