package lsmc

import (
	"cmp"
	"fmt"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// Limits on a regression.
const (
	MaxVariables = 16
	MaxTerms     = 1500
)

// A Basis is one of this package's sets of functions to regress on.
type Basis interface {
	// design adapts the basis to a sample of the state.
	design(x [][]float64) (design, error)
}

// design is a basis adapted to a sample. It sees one chunk of paths at a time.
type design interface {
	terms() int
	// accumulate adds paths to the upper triangle of the normal equations.
	accumulate(gram, rhs []float64, x chunk, y []float64)
	// finish solves the equations.
	finish(gram, rhs []float64) (predict func(dst []float64, x chunk), rank int)
}

const chunkSize = 2 * arena.Chunk

// chunk is a run of paths of a state, with scratch space.
type chunk struct {
	state    [][]float64
	from, to int
	scratch  *arena.Arena
}

func (c chunk) variable(j int) []float64 { return c.state[j][c.from:c.to] }
func (c chunk) take() []float64          { return c.scratch.Take(c.to - c.from) }

// Regression is a fitted conditional expectation. It is safe for concurrent use.
type Regression struct {
	variables, terms, rank int
	predict                func(dst []float64, x chunk)
}

// Fit estimates E[y | x], where x[j][i] is variable j on path i.
// A nil basis means Spline{}.
func Fit(x [][]float64, y []float64, basis Basis) (*Regression, error) {
	if err := validate(x, y, MaxVariables); err != nil {
		return nil, err
	}
	if err := check.Optional("lsmc: the basis", basis); err != nil {
		return nil, err
	}
	if basis == nil {
		basis = Spline{}
	}
	d, err := basis.design(x)
	if err != nil {
		return nil, err
	}
	r := &Regression{variables: len(x), terms: d.terms()}
	gram, rhs := make([]float64, r.terms*r.terms), make([]float64, r.terms)
	eachChunk(x, len(y), func(c chunk) { d.accumulate(gram, rhs, c, y[c.from:c.to]) })
	if !check.IsFinite(vec.Sum(gram) + vec.Sum(rhs)) {
		return nil, fmt.Errorf("lsmc: %w: the basis is not finite on the sample", check.ErrNumerical)
	}
	r.predict, r.rank = d.finish(gram, rhs)
	return r, nil
}

func validate(x [][]float64, y []float64, mostVariables int) error {
	if len(y) == 0 {
		return check.Missing("lsmc: y")
	}
	err := cmp.Or(
		check.Within("lsmc: the number of variables", len(x), 1, mostVariables),
		checkSample("lsmc: y", y, len(y)),
	)
	for j := range x {
		err = cmp.Or(err, checkSample(fmt.Sprintf("lsmc: x[%d]", j), x[j], len(y)))
	}
	return err
}

// checkSample looks at each value only if a quick sum shows a fault.
func checkSample(field string, x []float64, n int) error {
	if len(x) == n && check.IsFinite(vec.Dot(x, x)) {
		return nil
	}
	const largest = 1e145 // so that a sum of squares cannot overflow
	inRange := func(field string, x float64) error { return check.Within(field, x, -largest, largest) }
	return cmp.Or(check.Length(field, len(x), n), check.Each(field, x, inRange))
}

func checkTerms(terms int) error {
	return check.Within("lsmc: the number of terms", terms, 1, MaxTerms)
}

func eachChunk(x [][]float64, n int, f func(chunk)) {
	scratch := arena.Get()
	defer scratch.Put()
	for from := 0; from < n; from += chunkSize {
		f(chunk{x, from, min(from+chunkSize, n), scratch})
		scratch.Release(0)
	}
}

// Predict sets dst[i] to the fitted value on path i. It panics unless x has the
// fit's number of variables, each as long as dst. No variable may be dst itself.
func (r *Regression) Predict(dst []float64, x [][]float64) {
	if len(x) != r.variables {
		panic("lsmc: wrong number of variables")
	}
	for _, variable := range x {
		if len(variable) != len(dst) {
			panic("lsmc: slices of unequal length")
		}
	}
	eachChunk(x, len(dst), func(c chunk) { r.predict(dst[c.from:c.to], c) })
}

// Terms returns the number of basis functions, and how many of them the sample
// could tell apart.
func (r *Regression) Terms() (all, independent int) { return r.terms, r.rank }

// dense is a design that evaluates every function on every path.
type dense struct {
	size    int
	columns func(dst [][]float64, x chunk)
}

func (d dense) terms() int { return d.size }

func (d dense) evaluate(x chunk) [][]float64 {
	columns := x.scratch.TakeMany(d.size, x.to-x.from)
	d.columns(columns, x)
	return columns
}

func (d dense) accumulate(gram, rhs []float64, x chunk, y []float64) {
	solve.Accumulate(gram, rhs, d.evaluate(x), y)
}

func (d dense) finish(gram, rhs []float64) (func(dst []float64, x chunk), int) {
	coefficients, rank := solve.Normal(gram, rhs)
	return func(dst []float64, x chunk) {
		clear(dst)
		for k, column := range d.evaluate(x) {
			vec.AddScaled(dst, dst, column, coefficients[k])
		}
	}, rank
}
