package mc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/vec"
)

// drift shifts the normals along a few orthonormal directions: one for each
// factor on each piece of time.
type drift struct {
	pieces   []int     // of each step
	loadings []float64 // of each step in its piece's direction
	before   []float64 // the sum of the squared loadings of the piece's earlier steps
	output   int
	// scales, if not nil, multiply the deviation along each direction.
	scales []float64
	// anchor, if not nil, is the shift that seeking found.
	anchor []float64
	// power is that of the payoff in the Robbins-Monro steps, or zero for none.
	power int
	search
}

// search is the state of the Robbins-Monro iteration.
type search struct {
	shift              []float64 // by piece, then factor
	size               float64   // running mean of the weighted payoff's power
	steps, projections float64
}

func (s search) clone() search {
	s.shift = slices.Clone(s.shift)
	return s
}

func newDrift(s Stepper, pieces, output int) *drift {
	pieces = min(pieces, len(s.Steps))
	d, lengths := &drift{output: output, search: search{shift: make([]float64, pieces*s.Factors)}}, make([]float64, pieces)
	for k, step := range s.Steps {
		d.pieces = append(d.pieces, k*pieces/len(s.Steps))
		lengths[d.pieces[k]] += step.Length()
	}
	for k, step := range s.Steps {
		var before float64
		if k > 0 && d.pieces[k] == d.pieces[k-1] {
			before = d.before[k-1] + d.loadings[k-1]*d.loadings[k-1]
		}
		d.loadings, d.before = append(d.loadings, math.Sqrt(step.Length()/lengths[d.pieces[k]])), append(d.before, before)
	}
	return d
}

// shifter applies a drift on one walker. A nil shifter does nothing.
type shifter struct {
	drift *drift
	search
	draws          [][]float64 // along each direction, before the shift
	weights, score []float64
	memory         []float64
}

func newShifter(d *drift, block int) *shifter {
	return &shifter{
		drift: d, draws: make([][]float64, len(d.shift)), memory: make([]float64, len(d.shift)*block),
		weights: make([]float64, block), score: make([]float64, block),
	}
}

func (s *shifter) startBatch() {
	if s != nil {
		s.search = s.drift.search.clone()
	}
}

func (s *shifter) startBlock(n int) {
	if s != nil {
		clear(s.memory)
		cutRows(s.draws, s.memory, n)
		s.weights, s.score = s.weights[:n], s.score[:n]
	}
}

func (s *shifter) apply(step int, normals [][]float64) {
	if s == nil {
		return
	}
	for f, z := range normals {
		c, loading := s.drift.pieces[step]*len(normals)+f, s.drift.loadings[step]
		if s.drift.scales != nil {
			// The normals' covariance is to be I + excess·loadings·loadingsᵀ. This is the law of one, given those before it.
			excess := s.drift.scales[c]*s.drift.scales[c] - 1
			gain := loading * excess / (1 + excess*s.drift.before[step])
			vec.Affine(z, z, math.Sqrt(1+loading*gain), 0)
			vec.AddScaled(z, z, s.draws[c], gain)
		}
		vec.AddScaled(s.draws[c], s.draws[c], z, loading)
		vec.Affine(z, z, 1, loading*s.shift[c])
	}
}

// likelihood returns the ratio that weighs each path, or nil.
func (s *shifter) likelihood() []float64 {
	if s == nil {
		return nil
	}
	vec.Fill(s.weights, -floats.Dot(s.shift, s.shift)/2)
	for c, draws := range s.draws {
		vec.AddScaled(s.weights, s.weights, draws, -s.shift[c])
	}
	for c, scale := range s.drift.scales {
		vec.Mul(s.score, s.draws[c], s.draws[c])
		vec.Affine(s.score, s.score, (1/(scale*scale)-1)/2, math.Log(scale))
		vec.AddScaled(s.weights, s.weights, s.score, 1)
	}
	vec.Exp(s.weights, s.weights)
	return s.weights
}

// weigh multiplies the outputs by the likelihood ratio, and then learns from them.
func (s *shifter) weigh(out [][]float64) {
	if s == nil {
		return
	}
	for _, values := range out {
		vec.Mul(values, values, s.weights)
	}
	if s.drift.power != 0 {
		s.learn(out[s.drift.output])
	}
}

// learn takes one step. The gradient is minus the mean of score·draw, and the
// Hessian is near power times the mean score.
func (s *shifter) learn(weighted []float64) {
	vec.Mul(s.score, weighted, weighted)
	if s.drift.power == 1 {
		vec.Sqrt(s.score, s.score)
	}
	n := float64(len(s.score))
	mean := vec.Sum(s.score) / n
	if !(mean > 0) {
		return
	}
	share := n / blockSize
	s.steps += share
	s.size += (mean - s.size) * max(share/s.steps, share/4)
	gain := share * min(1, 3/s.steps) / (float64(s.drift.power) * s.size * n)
	for c, draws := range s.draws {
		s.shift[c] += gain * vec.Dot(s.score, draws)
	}
	// Chen's projection: a drift that leaves a growing ball starts again.
	if !(floats.Norm(s.shift, 2) <= 6+floats.Norm(s.drift.anchor, 2)+math.Sqrt(s.projections)) {
		s.projections++
		s.size, s.steps = 0, 0
		vec.Fill(s.shift, 0.1*math.Mod(s.projections, 2))
		copy(s.shift, s.drift.anchor)
	}
}
