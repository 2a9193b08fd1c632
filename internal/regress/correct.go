package regress

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// correct fits a sheet's splines and a hedge to the residual, and subtracts both from it. It
// returns the sheet with the fitted curves added to its own.
func (s *sample) correct(given *sheet) (*sheet, error) {
	defer s.whole.scratch.Release(s.whole.scratch.Mark())
	fitted := *given
	p := fitted.locate(s.state, s.whole)
	all := s.columns(&fitted, p)
	equations := newEquations(fitted.spline, all, p.cells, s.whole)
	curves, err := equations.solve()
	if err != nil {
		return nil, err
	}
	s.subtract(curves, all, p)

	// The sheet keeps the value's curves, and not the hedge's.
	fitted.curves = curves[:equations.values]
	for f, curve := range given.curves {
		for cell, piece := range curve {
			floats.Add(fitted.curves[f][cell][:], piece[:])
		}
	}
	return &fitted, nil
}

// columns gathers what the fit of a sheet reads.
func (s *sample) columns(sheet *sheet, p place) paths {
	all := paths{
		companions: sheet.companions,
		residual:   s.residual,
		offsets:    p.offsets,
		standard:   p.standard[:len(sheet.companions)],
	}
	all.noise = s.noise(all.companions, all.standard)
	if len(s.surprises) > 0 {
		all.surprises = s.surprises
		all.linearHedge = s.linearHedge
	}
	if len(s.surprises) > maxSurprises {
		all.surprises = [][]float64{s.linearHedge}
	}
	return all
}

// subtract takes what some curves explain out of the residual, and adds their hedge to the sample's.
// The value's curves come first, then the hedge's.
func (s *sample) subtract(curves [][]vec.Cubic, all paths, p place) {
	scratch := arena.Get()
	defer scratch.Put()
	for from := 0; from < len(s.residual); from += chunkSize {
		scratch.Release(0)
		c := chunk{from, min(from+chunkSize, len(s.residual)), scratch}
		part := place{cells: p.cells[c.from:c.to], offsets: c.of(p.offsets)}
		explained := c.take()
		values, hedges := all.features(c)
		// hedge += Σ curve·hedge feature
		clear(explained)
		part.addProducts(explained, curves[len(values):], hedges, c)
		vec.AddScaled(c.of(s.hedge), c.of(s.hedge), explained, 1)
		// residual −= the same + Σ curve·value feature
		part.addProducts(explained, curves, values, c)
		vec.AddScaled(c.of(s.residual), c.of(s.residual), explained, -1)
	}
}

// noise returns about how noisy each path's target is: √(1 + t²) for each variance t among the
// companions. Dividing by it keeps a few wild paths from bending the fit of the rest.
func (s *sample) noise(companions []companion, standard [][]float64) []float64 {
	noise, square := s.whole.take(), s.whole.take()
	vec.Fill(noise, 1)
	for k, c := range companions {
		if c.floor != 0 {
			vec.Mul(square, standard[k], standard[k])
			vec.MulAdd(noise, noise, square, noise)
		}
	}
	vec.Sqrt(noise, noise)
	return noise
}

// paths holds the columns that a sheet's fit reads.
type paths struct {
	companions               []companion
	residual, noise, offsets []float64
	standard, surprises      [][]float64
	linearHedge              []float64 // nil with no surprises
}

// features returns those of the value, and those of the hedge: each surprise, and their
// linear combination times each softened companion.
func (p paths) features(c chunk) (values, hedges [][]float64) {
	ones := c.take()
	vec.Fill(ones, 1)
	var standard [][]float64
	for _, t := range p.standard {
		standard = append(standard, c.of(t))
	}
	values = appendFeatures([][]float64{ones}, p.companions, standard, c)
	if p.linearHedge == nil {
		return values, nil
	}
	for _, surprise := range p.surprises {
		hedges = append(hedges, c.of(surprise))
	}
	for _, t := range standard {
		product := c.take()
		soften(product, t)
		vec.Mul(product, product, c.of(p.linearHedge))
		hedges = append(hedges, product)
	}
	return values, hedges
}

// byCell returns the paths in the order of their cells, and where each cell starts.
func (p paths) byCell(cells []int64, count int, whole chunk) (ordered paths, starts []int) {
	// A counting sort.
	starts = make([]int, count+1)
	for _, cell := range cells {
		starts[cell+1]++
	}
	for cell := range count {
		starts[cell+1] += starts[cell]
	}
	next := slices.Clone(starts)      // the next free place in each cell
	sources := vec.Ints(whole.take()) // the path that goes to each place
	for i, cell := range cells {
		sources[next[cell]] = int64(i)
		next[cell]++
	}
	reorder := func(column []float64) []float64 {
		moved := whole.take()
		for k, i := range sources {
			moved[k] = column[i]
		}
		return moved
	}
	ordered = paths{companions: p.companions, residual: reorder(p.residual)}
	ordered.noise = reorder(p.noise)
	ordered.offsets = reorder(p.offsets)
	for _, t := range p.standard {
		ordered.standard = append(ordered.standard, reorder(t))
	}
	for _, surprise := range p.surprises {
		ordered.surprises = append(ordered.surprises, reorder(surprise))
	}
	if p.linearHedge != nil {
		ordered.linearHedge = reorder(p.linearHedge)
	}
	return ordered, starts
}
