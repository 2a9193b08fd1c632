package lsmc

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// Family is a family of polynomials. All but WeightedLaguerre span the same
// functions, and differ only in rounding.
type Family int

// The families, each with the scaling that it gives a variable.
const (
	Hermite  Family = iota // mean 0 and variance 1
	Monomial               // mean 0 and variance 1
	Legendre               // the sample's range onto [−1, 1]
	Laguerre               // least value 0 and mean 1
	// WeightedLaguerre is Longstaff and Schwartz's basis: a constant and
	// exp(−x/2)·Lₙ(x) for n under the degree, with x over its root mean square.
	WeightedLaguerre
)

// Polynomial is the basis of all products of total degree at most Degree.
// It is fast and smooth, but follows kinks and tails badly.
type Polynomial struct {
	Degree int // from 0 to 20
	Family Family
}

// recurrence returns a, b and c in Pₙ₊₁ = (a·x + b)·Pₙ − c·Pₙ₋₁.
func (f Family) recurrence(n float64) (a, b, c float64) {
	switch f {
	case Hermite:
		return 1 / math.Sqrt(n+1), 0, math.Sqrt(n / (n + 1))
	case Monomial:
		return 1, 0, 0
	case Legendre:
		return (2*n + 1) / (n + 1), 0, n / (n + 1)
	}
	return -1 / (n + 1), (2*n + 1) / (n + 1), n / (n + 1)
}

// scaling returns the map x ↦ scale·x + shift, which is zero for a constant.
func (f Family) scaling(x []float64) (scale, shift float64) {
	origin, unit := spread(x)
	switch {
	case unit == 0:
		return 0, 0
	case f == Legendre:
		lo, hi := slices.Min(x), slices.Max(x)
		origin, unit = (lo+hi)/2, (hi-lo)/2
	case f == Laguerre:
		lo := slices.Min(x)
		origin, unit = lo, origin-lo
	case f == WeightedLaguerre:
		origin, unit = 0, math.Hypot(origin, unit)
	}
	return 1 / unit, -origin / unit
}

// fill sets dst[n] to function n + 1 of the family; function 0 is the constant.
func (f Family) fill(dst [][]float64, x []float64, c chunk) {
	before, current := x, c.take()
	vec.Fill(current, 1)
	if f == WeightedLaguerre {
		vec.MulExp(dst[0], current, x, -0.5, 0)
		current, dst = dst[0], dst[1:]
	}
	for n, next := range dst {
		// next = (a·x + b)·current − back·before
		a, b, back := f.recurrence(float64(n))
		vec.Affine(next, x, a, b)
		vec.Mul(next, next, current)
		if back != 0 {
			vec.AddScaled(next, next, before, -back)
		}
		before, current = current, next
	}
}

const (
	maxDegree = 20
	// maxHornerDegree limits the fits that are turned into powers of x, whose rounding grows with the degree.
	maxHornerDegree = 8
)

// variableTerms are those that one variable adds to a polynomial: its own functions, then their
// products with earlier terms.
type variableTerms struct {
	index        int // of the variable
	first        int // term
	scale, shift float64
	products     [][2]int // the two terms that make each
}

// layOut returns the terms of each variable that varies, and the number of all terms. Term 0 is the constant.
func (p Polynomial) layOut(x [][]float64) (variables []variableTerms, size int, err error) {
	degrees := []int{0} // by term
	for j := range x {
		v := variableTerms{index: j, first: len(degrees)}
		v.scale, v.shift = p.Family.scaling(x[j])
		if v.scale == 0 || p.Degree == 0 {
			continue
		}
		for earlier, degree := range degrees[:v.first] {
			for n := 1; degree+n <= p.Degree; n++ {
				degrees = append(degrees, degree+n)
				if earlier > 0 { // a product with the constant is the function itself
					v.products = append(v.products, [2]int{earlier, v.first + n - 1})
				}
			}
		}
		if err := checkTerms(len(degrees)); err != nil {
			return nil, 0, err
		}
		variables = append(variables, v)
	}
	return variables, len(degrees), nil
}

func (p Polynomial) design(x [][]float64) (design, error) {
	err := cmp.Or(
		check.Within("lsmc: Degree", p.Degree, 0, maxDegree),
		check.Within("lsmc: Family", p.Family, Hermite, WeightedLaguerre),
	)
	if err != nil {
		return nil, err
	}
	variables, size, err := p.layOut(x)
	if err != nil {
		return nil, err
	}
	d := dense{size, func(columns [][]float64, c chunk) {
		vec.Fill(columns[0], 1)
		scaled := c.take()
		for _, v := range variables {
			vec.Affine(scaled, c.variable(v.index), v.scale, v.shift)
			p.Family.fill(columns[v.first:][:p.Degree], scaled, c)
			for k, pair := range v.products {
				vec.Mul(columns[v.first+p.Degree+k], columns[pair[0]], columns[pair[1]])
			}
		}
	}}
	if len(variables) == 1 && p.Family != WeightedLaguerre && p.Degree <= maxHornerDegree {
		return univariate{d, p.Family, variables[0].index, variables[0].scale, variables[0].shift}, nil
	}
	return d, nil
}

// univariate is a polynomial of low degree in one variable, which Horner's rule
// evaluates in one pass.
type univariate struct {
	dense
	family       Family
	variable     int
	scale, shift float64
}

func (u univariate) finish(gram, rhs []float64) (func(dst []float64, x chunk), int) {
	coefficients, rank := solve.Normal(gram, rhs)
	// These hold coefficients of powers of x: of the fit, of Pₙ₋₁ and of Pₙ.
	sum, before, current := make([]float64, u.size), make([]float64, u.size), make([]float64, u.size)
	current[0] = 1
	for n, coefficient := range coefficients {
		vec.AddScaled(sum, sum, current, coefficient)
		// Pₙ₊₁ = (a·x + b)·Pₙ − back·Pₙ₋₁, in the room of Pₙ₋₁
		a, b, back := u.family.recurrence(float64(n))
		vec.Affine(before, before, -back, 0)
		vec.AddScaled(before, before, current, b)
		vec.AddScaled(before[1:], before[1:], current[:u.size-1], a)
		before, current = current, before
	}
	return func(dst []float64, c chunk) {
		vec.Affine(dst, c.variable(u.variable), u.scale, u.shift)
		vec.Poly(dst, dst, sum)
	}, rank
}
