package regress

import (
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// trend gathers, over all dates so far, the evidence that a driver is no martingale.
// One that passes for a martingale needs no estimate of its drift, which adds noise.
type trend struct {
	// The driver's moves are summed against a constant, and against its own rank.
	sums, squares [2]float64
	found         bool
}

// detect adds one period's moves from the driver's values, and reports whether it has a drift.
func (t *trend) detect(move, driver []float64, scratch *arena.Arena) bool {
	const significant = 4.5 // standard errors, which chance reaches once in 100,000
	if t.found {
		return true
	}
	defer scratch.Release(scratch.Mark())
	weighted, rank := scratch.Take(len(move)), scratch.Take(len(move))
	// weighted = move/softening, and rank = the softened driver
	vec.Copy(weighted, move)
	clear(rank)
	s := newScale(driver)
	if s.width > 0 {
		// Moves in the tails are the largest. Shrinking them keeps the test sharp.
		s.standardize(rank, driver)
		divisor := weighted
		softening(divisor, rank)
		vec.Div(rank, rank, divisor)
		vec.Div(weighted, move, divisor)
	}
	byRank := rank
	vec.Mul(byRank, rank, weighted)
	for k, terms := range [...][]float64{weighted, byRank} {
		t.sums[k] += vec.Sum(terms)
		t.squares[k] += vec.Dot(terms, terms)
		t.found = t.found || math.Abs(t.sums[k]) > significant*math.Sqrt(t.squares[k])
	}
	return t.found
}

// removeDrift subtracts from the moves of driver j their fit on a cubic in it, and on a
// line in the others if they are few.
func removeDrift(move []float64, drivers [][]float64, j int, scratch *arena.Arena) {
	const fewDrivers = 4
	defer scratch.Release(scratch.Mark())
	whole := chunk{0, len(move), scratch}
	ones := whole.take()
	vec.Fill(ones, 1)
	columns := [][]float64{ones}
	for k, driver := range drivers {
		if k != j && len(drivers) > fewDrivers {
			continue
		}
		s := newScale(driver)
		if s.width == 0 {
			continue
		}
		standard := whole.take()
		s.standardize(standard, driver)
		columns = append(columns, standard)
		if k == j {
			soft, square, cube := whole.take(), whole.take(), whole.take()
			soften(soft, standard)
			vec.Mul(square, soft, soft)
			vec.Mul(cube, square, soft)
			columns = append(columns, square, cube)
		}
	}
	for k, weight := range leastSquares(columns, move) {
		vec.AddScaled(move, move, columns[k], -weight)
	}
}

// leastSquares returns the weights of the columns that fit y best.
func leastSquares(columns [][]float64, y []float64) []float64 {
	n := len(columns)
	gram, rhs := make([]float64, n*n), make([]float64, n)
	parts := make([][]float64, n)
	for from := 0; from < len(y); from += chunkSize {
		c := chunk{from: from, to: min(from+chunkSize, len(y))}
		for k, column := range columns {
			parts[k] = c.of(column)
		}
		solve.Accumulate(gram, rhs, parts, c.of(y))
	}
	weights, _ := solve.Normal(gram, rhs)
	return weights
}

// hedgeIsForeseeable reports whether the fitted hedge has a mean that depends on the state.
func (s *sample) hedgeIsForeseeable() bool {
	// A chi-squared variable of 16 degrees passes this less than once in 10⁸.
	const significant = 75
	if len(s.surprises) == 0 {
		return false
	}
	for _, d := range s.directions {
		var score float64
		for _, b := range s.binned(d, s.hedge) {
			if b.squares > 0 {
				score += b.sum * b.sum / b.squares
			}
		}
		if score > significant {
			return true
		}
	}
	return false
}
