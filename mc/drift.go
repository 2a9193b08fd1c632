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
	output   int       // the one that is favoured
	// scales, if not nil, multiply the deviation along each direction.
	scales []float64
	// anchor, if not nil, is the shift that seeking found.
	anchor []float64
	// power is that of the payoff in the Robbins-Monro steps.
	power int
	search
}

// The powers of the payoff that a drift can learn from.
const (
	noLearning    = 0
	entropyPower  = 1
	variancePower = 2
)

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

// newDrift returns a zero drift, on pieces of time that hold about as many steps each.
func newDrift(s Stepper, pieces, output int) *drift {
	pieces = min(pieces, len(s.Steps))
	d := &drift{output: output, search: search{shift: make([]float64, pieces*s.Factors)}}
	lengths := make([]float64, pieces)
	for k, step := range s.Steps {
		d.pieces = append(d.pieces, k*pieces/len(s.Steps))
		lengths[d.pieces[k]] += step.Length()
	}
	for k, step := range s.Steps {
		var before float64
		if k > 0 && d.pieces[k] == d.pieces[k-1] {
			before = d.before[k-1] + d.loadings[k-1]*d.loadings[k-1]
		}
		d.before = append(d.before, before)
		// These loadings make a direction the Brownian motion's move over the piece, in deviations.
		d.loadings = append(d.loadings, math.Sqrt(step.Length()/lengths[d.pieces[k]]))
	}
	return d
}

// shifter applies a drift on one walker. A nil shifter does nothing.
type shifter struct {
	drift *drift
	search
	draws   [][]float64 // along each direction, before the shift
	weights []float64   // the likelihood ratios
	score   []float64   // scratch
	memory  []float64   // behind draws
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

// apply moves one step's normals to the drift's law, and adds their part to the draws.
func (s *shifter) apply(step int, normals [][]float64) {
	if s == nil {
		return
	}
	for f, z := range normals {
		c := s.drift.pieces[step]*len(normals) + f // the direction
		loading := s.drift.loadings[step]
		if s.drift.scales != nil {
			// The normals' covariance is to be I + excess·loadings·loadingsᵀ. This is the law of one, given
			// those before it.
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
	// log weight = −|shift|²/2 − shift·draws + Σ ((1/scale² − 1)·draw²/2 + log scale)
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
	if s.drift.power != noLearning {
		s.learn(out[s.drift.output])
	}
}

// learn takes one step. The gradient is minus the mean of score·draw, and the
// Hessian is near power times the mean score.
func (s *shifter) learn(weighted []float64) {
	const (
		memory      = 4   // blocks, in the running size
		fullSteps   = 3   // before the gain starts to fall as 1/steps
		firstRadius = 6   // deviations past the anchor, of the ball that the drift must stay in
		restart     = 0.1 // the shift after every other projection, so that restarts differ
	)
	// score = |weighted|^power
	vec.Mul(s.score, weighted, weighted)
	if s.drift.power == entropyPower {
		vec.Sqrt(s.score, s.score)
	}
	n := float64(len(s.score))
	mean := vec.Sum(s.score) / n
	if !(mean > 0) {
		return
	}
	share := n / blockSize // of a step, since a short block counts for less
	s.steps += share
	s.size += (mean - s.size) * max(share/s.steps, share/memory)
	gain := share * min(1, fullSteps/s.steps) / (float64(s.drift.power) * s.size * n)
	for c, draws := range s.draws {
		s.shift[c] += gain * vec.Dot(s.score, draws)
	}
	// Chen's projection: a drift that leaves a growing ball starts again.
	radius := firstRadius + floats.Norm(s.drift.anchor, 2) + math.Sqrt(s.projections)
	if !(floats.Norm(s.shift, 2) <= radius) {
		s.projections++
		s.size, s.steps = 0, 0
		vec.Fill(s.shift, restart*math.Mod(s.projections, 2))
		copy(s.shift, s.drift.anchor)
	}
}
