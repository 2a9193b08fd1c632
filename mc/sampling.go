package mc

import (
	"cmp"
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/sobol"
	"github.com/riskmc/riskmc/internal/vec"
)

// Sampling is a way to draw the normals of a Block. It leaves alone what a scheme
// draws from the block's Stream.
type Sampling int

const (
	// PseudoRandom draws independent normals.
	PseudoRandom Sampling = iota
	// Antithetic pairs each path with its mirror image. Both count as paths.
	Antithetic
	// Sobol takes scrambled Sobol points through a Brownian bridge, with a fresh
	// scramble for each batch. Batches whose size is a power of two do best. After
	// 2,048 coordinates, the finest details of a path are pseudo-random.
	Sobol
)

func (e *engine) checkSampling() error {
	if e.Factors == 0 && len(e.Steps) > 0 && (e.config.Sampling != PseudoRandom || e.config.Importance != nil) {
		return check.Invalid("mc: the number of factors", 0, "at least 1 for Sampling or Importance to act on")
	}
	if e.config.Sampling != Sobol {
		return nil
	}
	return cmp.Or(
		checkStorage(e.block, (len(e.Steps)+1)*e.Factors),
		check.Within("mc: the Sobol points in a batch", e.plan.largest(), 1, math.MaxInt32),
	)
}

// sampler supplies a walker's normals, factor after factor.
type sampler interface {
	startBatch()
	startBlock(ctx context.Context, n int)
	fill(step int, normals []float64)
}

func (w *walker) newSampler() sampler {
	switch w.config.Sampling {
	case Antithetic:
		return antithetic{pseudoRandom{w}}
	case Sobol:
		return newBridge(w)
	}
	return pseudoRandom{w}
}

type pseudoRandom struct{ *walker }

func (pseudoRandom) startBatch()                     {}
func (pseudoRandom) startBlock(context.Context, int) {}
func (s pseudoRandom) fill(_ int, normals []float64) { s.stream.Normals(normals) }

// antithetic mirrors the first half of a block in the last.
type antithetic struct{ pseudoRandom }

func (s antithetic) fill(int, []float64) {
	for _, z := range s.current.Normals {
		half := len(z) / 2
		s.stream.Normals(z[:len(z)-half])
		vec.Affine(z[len(z)-half:], z[:half], -1, 0)
	}
}

// bridge builds a block's Brownian paths ahead of its steps, coarsest points first.
type bridge struct {
	*walker
	times     []float64
	order     []midpoint
	scrambles []sobol.Scramble
	motion    []float64 // by time, then factor, then path
	index     uint32    // of the batch's next point
	width     int       // factors times paths
}

// midpoint holds indexes of times. The first has no right end.
type midpoint struct{ left, at, right int }

func newBridge(w *walker) *bridge {
	n := len(w.Steps)
	b := &bridge{
		walker:    w,
		times:     []float64{0},
		scrambles: make([]sobol.Scramble, min(n*w.Factors, sobol.Dimensions)),
		motion:    make([]float64, (n+1)*w.Factors*w.block),
	}
	for _, step := range w.Steps {
		b.times = append(b.times, step.To)
	}
	if n > 0 {
		b.order = []midpoint{{0, n, n}}
	}
	// Halve the intervals breadth first, with the order as the queue.
	for i := 0; i < len(b.order); i++ {
		m := b.order[i]
		for _, half := range [][2]int{{m.left, m.at}, {m.at, m.right}} {
			if half[1]-half[0] > 1 {
				b.order = append(b.order, midpoint{half[0], (half[0] + half[1]) / 2, half[1]})
			}
		}
	}
	return b
}

func (b *bridge) at(time int) []float64 { return b.motion[time*b.width:][:b.width] }

func (b *bridge) startBatch() {
	b.index = 0
	for d := range b.scrambles {
		b.scrambles[d] = sobol.NewScramble(&b.stream)
	}
}

func (b *bridge) startBlock(ctx context.Context, n int) {
	b.width = b.Factors * n
	clear(b.at(0))
	for rank, m := range b.order {
		const checkEvery = 1024 // points, between looks at the context
		if rank%checkEvery == checkEvery-1 && ctx.Err() != nil {
			return
		}
		w := b.at(m.at)
		for f := range b.Factors {
			z := w[f*n:][:n]
			d := rank*b.Factors + f // the Sobol coordinate
			if d < len(b.scrambles) {
				b.scrambles[d].Uniforms(z, d, b.index)
				sobol.ToNormals(z, &b.scratch)
			} else {
				b.stream.Normals(z)
			}
		}
		before, after := b.times[m.at]-b.times[m.left], b.times[m.right]-b.times[m.at]
		if rank == 0 { // the last time, which has no right end
			vec.Affine(w, w, math.Sqrt(before), 0)
			continue
		}
		// W = (after·W(left) + before·W(right))/(before + after) + z·√(before·after/(before + after))
		vec.Affine(w, w, math.Sqrt(before*after/(before+after)), 0)
		vec.AddScaled(w, w, b.at(m.left), after/(before+after))
		vec.AddScaled(w, w, b.at(m.right), before/(before+after))
	}
	b.index += uint32(n)
}

func (b *bridge) fill(step int, normals []float64) {
	// z = (W(end) − W(start))/√length
	vec.AddScaled(normals, b.at(step+1), b.at(step), -1)
	vec.Affine(normals, normals, 1/math.Sqrt(b.Steps[step].Length()), 0)
}
