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
	if h.Base == nil {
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
		return mc.Stepper{}, check.Invalid("quantize: Base", "not lognormal in factor 0", "so; otherwise smooth paths lose Itô's correction")
	}
	own, terms, horizon := len(base.Initial), len(product.factors), grid.Dates[len(grid.Dates)-1]
	cumulative, coefficients := make([]float64, product.Len()), make([]float64, terms*product.Len())
	for i := range cumulative {
		cumulative[i] = cumulative[max(i-1, 0)] + product.coefficients(coefficients[i*terms:], i)
	}
	s := base
	s.Initial, s.Lognormal = slices.Concat(base.Initial, make([]float64, terms)), false
	s.NoDriver, s.NotPrice = true, true // its paths are smooth in factor 0, whose draws it ignores
	s.Advance = func(k int, b *mc.Block) {
		state, z, step := b.State, b.Normals[0], base.Steps[k]
		for i := 0; k == 0 && i < len(z); i++ { // one path from each stratum of the weights
			path := vec.Search((float64(i)+b.Stream.Uniform())/float64(len(z)), cumulative[:len(cumulative)-1])
			for j, row := range state[own:] {
				row[i] = coefficients[path*terms+j]
			}
		}
		clear(z)
		for j, row := range state[own:] {
			vec.AddScaled(z, z, row, (mode(j, step.To, horizon)-mode(j, step.From, horizon))/math.Sqrt(step.Length()))
		}
		b.State = state[:own]
		base.Advance(k, b)
		b.State = state
	}
	return s, nil
}

// Extrapolate runs the hybrid with its own quantizer and with a smaller one, on
// independent paths, and combines them as Romberg does.
func (h Hybrid) Extrapolate(ctx context.Context, smallSize int, grid mc.TimeGrid, payoff mc.Payoff, config mc.Config) ([]mc.Estimate, error) {
	var sizes [2]int
	var runs [2][]mc.Estimate
	for i, size := range []int{smallSize, h.Size} {
		product, err := Brownian(size)
		if err != nil {
			return nil, err
		}
		sizes[i] = product.Len()
		if runs[i], err = mc.Run(ctx, Hybrid{h.Base, size}, grid, payoff, config.Fork(uint64(i))); err != nil {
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
