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
	first, batches int
	paths          float64
	mean           []float64
	scatter        []float64 // Σ over batches of paths × (batch mean − mean)²
}

// absorb merges the span that follows s into it.
func (s *span) absorb(next *span) {
	total := s.paths + next.paths
	for j := range s.mean {
		gap := next.mean[j] - s.mean[j]
		shift := float64(gap * (next.paths / total))
		s.mean[j] += shift
		s.scatter[j] += next.scatter[j] + float64(gap*shift*s.paths)
	}
	s.batches += next.batches
	s.paths = total
}

// tally merges batches along a fixed binary tree, so that the result does not
// depend on the order in which they arrive and few spans wait at a time.
// It is keyed by each span's first batch.
type tally map[int]*span

// add takes ownership of a span that is a node of the tree.
func (t tally) add(s *span) {
	for {
		sibling, ok := t[s.first^s.batches]
		if !ok || sibling.batches != s.batches {
			t[s.first] = s
			return
		}
		delete(t, sibling.first)
		if sibling.first < s.first {
			s, sibling = sibling, s
		}
		s.absorb(sibling)
	}
}

// estimates consumes the tally.
func (t tally) estimates() ([]Estimate, error) {
	all := t[0]
	for _, first := range slices.Sorted(maps.Keys(t))[1:] {
		all.absorb(t[first])
	}
	estimates := make([]Estimate, len(all.mean))
	for j := range estimates {
		estimates[j] = Estimate{all.mean[j], math.Sqrt(all.scatter[j] / float64(all.batches-1) / all.paths), all.batches}
		if !check.IsFinite(estimates[j].StdErr) {
			return nil, fmt.Errorf("mc: %w: the variance of output %d overflows", check.ErrNumerical, j)
		}
	}
	return estimates, nil
}
