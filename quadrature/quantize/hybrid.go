package quantize

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Hybrid is a process whose first factor follows the paths of a quantizer, taken
// in proportion to their weights, while its other factors stay random. Over Heston's
// QE, that factor is the part of the price's noise that the variance does not share.
//
// It has less variance than its base, and a bias that Extrapolate mostly removes.
type Hybrid struct {
	Base mc.Process
	Size int // of the quantizer
}

// Discretize makes it an mc.Process. Its state is the base's, then the path's
// Karhunen-Loève coefficients.
func (h Hybrid) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if check.IsNil(h.Base) {
		return mc.Stepper{}, check.Missing("quantize: Base")
	}
	product, err := Brownian(h.Size)
	if err != nil {
		return mc.Stepper{}, err
	}
	base, err := h.Base.Discretize(grid)
	if err != nil {
		return mc.Stepper{}, err
	}
	if !base.Lognormal {
		return mc.Stepper{}, check.Invalid("quantize: Base", "not lognormal in factor 0",
			"so; otherwise smooth paths lose Itô's correction")
	}
	table := newPathTable(product)
	baseVariables := len(base.Initial)
	horizon := grid.Dates[len(grid.Dates)-1]
	s := base
	s.Initial = slices.Concat(base.Initial, make([]float64, table.terms))
	s.Lognormal = false
	s.NoDriver, s.NotPrice = true, true // its paths are smooth in factor 0, whose draws it ignores
	s.Advance = func(k int, b *mc.Block) {
		state := b.State
		coefficients := state[baseVariables:]
		z := b.Normals[0]
		if k == 0 {
			table.draw(coefficients, len(z), b.Stream)
		}
		// z = ΔW/√dt on the quantized path, where W = Σ coefficient·mode
		step := base.Steps[k]
		clear(z)
		for j, row := range coefficients {
			rise := mode(j, step.To, horizon) - mode(j, step.From, horizon)
			vec.AddScaled(z, z, row, rise/math.Sqrt(step.Length()))
		}
		// The base sees only its own state.
		b.State = state[:baseVariables]
		base.Advance(k, b)
		b.State = state
	}
	return s, nil
}

// pathTable lists the paths of a quantizer.
type pathTable struct {
	terms        int
	coefficients []float64 // by path, and then by term
	cumulative   []float64 // the weight of the paths up to each
}

func newPathTable(product *Product) *pathTable {
	t := &pathTable{terms: len(product.factors), cumulative: make([]float64, product.Len())}
	t.coefficients = make([]float64, t.terms*product.Len())
	var total float64
	for i := range t.cumulative {
		total += product.coefficients(t.coefficients[i*t.terms:], i)
		t.cumulative[i] = total
	}
	return t
}

// draw writes the coefficients of count paths, by term. It takes one path from each stratum of the weights.
func (t *pathTable) draw(dst [][]float64, count int, stream *mc.Stream) {
	edges := t.cumulative[:len(t.cumulative)-1]
	for i := range count {
		u := (float64(i) + stream.Uniform()) / float64(count)
		path := vec.Search(u, edges)
		for j, row := range dst {
			row[i] = t.coefficients[path*t.terms+j]
		}
	}
}

// Extrapolate runs the hybrid with its own quantizer and with a smaller one, on
// independent paths, and combines them as Romberg does.
func (h Hybrid) Extrapolate(
	ctx context.Context, smallSize int, grid mc.TimeGrid, payoff mc.Payoff, config mc.Config,
) ([]mc.Estimate, error) {
	var sizes [2]int
	var runs [2][]mc.Estimate
	for i, size := range []int{smallSize, h.Size} {
		product, err := Brownian(size)
		if err != nil {
			return nil, err
		}
		sizes[i] = product.Len()
		runs[i], err = mc.Run(ctx, Hybrid{h.Base, size}, grid, payoff, config.Fork(uint64(i)))
		if err != nil {
			return nil, err
		}
	}
	w, err := rombergWeight(sizes[0], sizes[1])
	if err != nil {
		return nil, err
	}
	for i, small := range runs[0] {
		runs[0][i] = runs[1][i].Scale(w).Plus(small.Scale(1 - w))
	}
	return runs[0], nil
}
