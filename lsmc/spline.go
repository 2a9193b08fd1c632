package lsmc

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
)

// Spline is a local basis: continuous, and linear in each variable between knots
// at the sample's quantiles. It follows kinks, and goes on linearly in the tails.
//
// Put the variable that matters most first: it gets the most knots. With more than
// two variables the fit is a sum of functions of each pair.
type Spline struct {
	// Knots is the number of knots on the first variable, and OtherKnots on each
	// of the others, from 2 to 200. Zero lets them grow with the sample.
	Knots, OtherKnots int
}

// axis is a variable's knots.
type axis struct {
	variable int
	knots    []float64
}

// newAxis puts knots at the quantiles of equally spaced normal scores, which
// serves the tails better than equal counts. The sample is sorted.
func newAxis(variable int, sample []float64, deviation float64, count int) axis {
	const (
		beyond        = 8    // paths past each outer knot, or a quarter of a small sample
		widestSpacing = 1.5  // of the scores
		distinct      = 1e-4 // deviations; closer knots are an atom
	)
	a := axis{variable: variable}
	reach := min(-special.NormalQuantile(min(beyond/float64(len(sample)), 0.25)), widestSpacing/2*float64(count-1))
	for k := range count {
		score := reach * (2*float64(k)/float64(count-1) - 1)
		knot := sample[int(special.NormalCDF(score)*float64(len(sample)))]
		if k == 0 || knot-a.knots[len(a.knots)-1] > distinct*deviation {
			a.knots = append(a.knots, knot)
		}
	}
	if len(a.knots) == 1 {
		a.knots = append(a.knots, a.knots[0]+deviation)
	}
	return a
}

// sortedSample returns enough evenly strided values to place knots.
func sortedSample(x []float64) []float64 {
	const most = 2048
	sample := make([]float64, min(len(x), most))
	for i := range sample {
		sample[i] = x[int64(i)*int64(len(x))/int64(len(sample))]
	}
	slices.Sort(sample)
	return sample
}

// cells returns the interval of each path; the outer intervals have no end.
func (a axis) cells(c chunk) []int64 {
	cells := vec.Ints(c.take())
	vec.Locate(cells, c.variable(a.variable), a.knots[1:len(a.knots)-1])
	return cells
}

// fractions returns how far across its interval each path is.
func (a axis) fractions(c chunk, cells []int64) []float64 {
	fractions := c.take()
	for i, x := range c.variable(a.variable) {
		fractions[i] = (x - a.knots[cells[i]]) / (a.knots[cells[i]+1] - a.knots[cells[i]])
	}
	return fractions
}

const minKnots, maxKnots = 2, 200

// counts returns the number of knots on the first variable and on the others, for a sample of some paths.
func (s Spline) counts(paths int) (first, other int) {
	const mostFirst, mostOther = 33, 7 // by default
	root := math.Cbrt(float64(paths))
	first = min(max(int(0.75*root), minKnots), mostFirst)
	other = min(max(int(math.Sqrt(root)), minKnots), mostOther)
	return cmp.Or(s.Knots, first), cmp.Or(s.OtherKnots, other)
}

func (s Spline) design(x [][]float64) (design, error) {
	err := cmp.Or(
		check.Within("lsmc: Knots", cmp.Or(s.Knots, minKnots), minKnots, maxKnots),
		check.Within("lsmc: OtherKnots", cmp.Or(s.OtherKnots, minKnots), minKnots, maxKnots),
	)
	if err != nil {
		return nil, err
	}
	first, other := s.counts(len(x[0]))
	var fine, coarse []axis // of the variables that vary
	for j := range x {
		_, deviation := spread(x[j])
		if deviation > 0 {
			sample := sortedSample(x[j])
			fine = append(fine, newAxis(j, sample, deviation, first))
			coarse = append(coarse, newAxis(j, sample, deviation, other))
		}
	}
	// Each pair of variables gets a sheet. Only the first pair has the fine axis.
	d := new(spline)
	switch len(fine) {
	case 0:
		return Polynomial{}.design(x)
	case 1:
		d.add(fine[0], axis{})
	default:
		d.add(fine[0], coarse[1])
		for j := 2; j < len(coarse); j++ {
			for i := range j {
				d.add(coarse[i], coarse[j])
			}
		}
	}
	return d, checkTerms(d.size)
}

// spline is a sum of sheets.
type spline struct {
	sheets []sheet
	size   int
}

// sheet is a grid of hat functions of two variables, or of u alone if v has no
// knots. The hat at knots (i, j) is term first + i + j·len(u.knots).
type sheet struct {
	u, v  axis
	first int
}

func (d *spline) add(u, v axis) {
	d.sheets = append(d.sheets, sheet{u, v, d.size})
	d.size += len(u.knots) * max(len(v.knots), 1)
}

func (d *spline) terms() int { return d.size }

// hats returns the terms that are not zero on each path, in increasing order,
// and their values.
func (d *spline) hats(c chunk) (terms, values [][]float64) {
	count := 4 * len(d.sheets) // a hat for each corner of a cell
	if d.sheets[0].v.knots == nil {
		count = 2
	}
	terms, values = c.scratch.TakeMany(count, c.to-c.from), c.scratch.TakeMany(count, c.to-c.from)
	for k, s := range d.sheets {
		index, hat := terms[4*k:], values[4*k:]
		row := int64(len(s.u.knots))
		cells := s.u.cells(c)
		// Along u, the two hats are 1 − fraction and fraction.
		vec.Affine(hat[1], s.u.fractions(c, cells), 1, 0)
		vec.Affine(hat[0], hat[1], -1, 1)
		if count > 2 {
			// Each is shared between the lower corner and the upper, by the fraction along v.
			rows := s.v.cells(c)
			up := s.v.fractions(c, rows)
			for corner := range 2 {
				vec.Mul(hat[corner+2], hat[corner], up)
				vec.AddScaled(hat[corner], hat[corner], hat[corner+2], -1)
			}
			for i := range cells {
				cells[i] += row * rows[i]
			}
		}
		// A corner's term is at a fixed offset from that of the cell's first.
		for corner := range int64(min(count, 4)) {
			dst, offset := vec.Ints(index[corner]), int64(s.first)+corner%2+corner/2*row
			for i, cell := range cells {
				dst[i] = cell + offset
			}
		}
	}
	return terms, values
}

func (d *spline) accumulate(gram, rhs []float64, c chunk, y []float64) {
	terms, values := d.hats(c)
	size := int64(d.size)
	for a := range terms {
		rows, left := vec.Ints(terms[a]), values[a]
		for i, row := range rows {
			rhs[row] += left[i] * y[i]
		}
		for b := a; b < len(terms); b++ {
			columns, right := vec.Ints(terms[b])[:len(rows)], values[b][:len(rows)]
			for i, row := range rows {
				gram[row*size+columns[i]] += left[i] * right[i]
			}
		}
	}
}

// stiffness is the weight, in paths, with which each knot is drawn to the line
// through its neighbours. It settles the cells that the sample leaves empty.
const stiffness = 0.25

// stiffen adds that penalty for the terms first, first + stride, … along an axis.
func (a axis) stiffen(gram []float64, size, first, stride int) {
	for k := 1; k+1 < len(a.knots); k++ {
		w := (a.knots[k] - a.knots[k-1]) / (a.knots[k+1] - a.knots[k-1])
		bend := [3]float64{1 - w, -1, w}
		for i := range bend {
			for j := i; j < len(bend); j++ {
				gram[(first+(k-1+i)*stride)*size+first+(k-1+j)*stride] += stiffness * bend[i] * bend[j]
			}
		}
	}
}

func (d *spline) finish(gram, rhs []float64) (func(dst []float64, x chunk), int) {
	for _, s := range d.sheets {
		row := len(s.u.knots)
		for j := range max(len(s.v.knots), 1) {
			s.u.stiffen(gram, d.size, s.first+j*row, 1)
		}
		for i := range row {
			s.v.stiffen(gram, d.size, s.first+i, row)
		}
	}
	heights, rank := solve.Normal(gram, rhs)
	surfaces := make([]surface, len(d.sheets))
	for k, s := range d.sheets {
		surfaces[k] = newSurface(s, heights[s.first:])
	}
	return func(dst []float64, c chunk) {
		clear(dst)
		for k := range surfaces {
			surfaces[k].addTo(dst, c)
		}
	}, rank
}
