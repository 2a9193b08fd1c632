package mc

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
)

// span summarises a run of consecutive batches.
type span struct {
	First   int       `json:"first"`
	Batches int       `json:"batches"`
	Paths   float64   `json:"paths"`
	Mean    []float64 `json:"mean"`
	Scatter []float64 `json:"scatter"` // Σ over batches of paths × (batch mean − mean)²
}

func (s *span) scatter() []float64 {
	if s.Scatter == nil {
		return make([]float64, len(s.Mean))
	}
	return s.Scatter
}

// absorb merges the span that follows s into it.
func (s *span) absorb(next *span) {
	total := s.Paths + next.Paths
	// Most spans are one batch, which has no scatter and is given no memory for it.
	s.Scatter = s.scatter()
	share := next.Paths / total
	// The conversions keep the compiler from fusing a product with a sum, which would change the bits.
	for j, mean := range next.Mean {
		change := mean - s.Mean[j]
		shift := float64(change * share)
		s.Mean[j] += shift
		added := float64(change * shift * s.Paths)
		if next.Scatter != nil {
			added += next.Scatter[j]
		}
		s.Scatter[j] += added
	}
	s.Batches += next.Batches
	s.Paths = total
}

// tally merges batches along a fixed binary tree, so that the result does not
// depend on the order in which they arrive and few spans wait at a time.
// It is keyed by each span's first batch.
type tally map[int]*span

// add takes ownership of a span that is a node of the tree.
func (t tally) add(s *span) {
	for {
		// A node's size is a power of two, and its sibling's start differs in just that bit.
		sibling, ok := t[s.First^s.Batches]
		if !ok || sibling.Batches != s.Batches {
			t[s.First] = s
			return
		}
		delete(t, sibling.First)
		if sibling.First < s.First {
			s, sibling = sibling, s
		}
		s.absorb(sibling)
	}
}

// estimates consumes the tally. Its last means belong to the histograms, each of
// which gives one estimate.
func (t tally) estimates(histograms []histogram, fits int) ([]Estimate, error) {
	all := t[0]
	for _, first := range slices.Sorted(maps.Keys(t))[1:] {
		all.absorb(t[first])
	}
	estimates := make([]Estimate, len(all.Mean))
	for j := range estimates {
		stdErr := math.Sqrt(all.Scatter[j] / float64(all.Batches-1) / all.Paths)
		estimates[j] = Estimate{all.Mean[j], stdErr, all.Batches}
		if !check.IsFinite(estimates[j].StdErr) {
			return nil, fmt.Errorf("mc: %w: the variance of output %d overflows", check.ErrNumerical, j)
		}
	}
	estimates = withFitNoise(estimates, fits)
	outputs := len(estimates) - edgeCount(histograms)
	tails := estimates[outputs:]
	estimates = slices.Clip(estimates[:outputs])
	for _, h := range histograms {
		estimates = append(estimates, h.quantile(tails[:len(h.Edges)]))
		tails = tails[len(h.Edges):]
	}
	return estimates, nil
}
