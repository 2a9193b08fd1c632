package mc

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Estimate is a Monte Carlo mean with its standard error.
type Estimate struct {
	Value, StdErr float64
	// Batches is the number of independent batches behind StdErr. Where a few fits make
	// much of the noise, it is the number that would give as precise a StdErr.
	Batches int
}

// Interval returns the interval of a confidence such as 0.95, from
// Student's law on the batches. It panics unless 0 < confidence < 1.
func (e Estimate) Interval(confidence float64) (lo, hi float64) {
	if !(confidence > 0 && confidence < 1) {
		panic("mc: confidence outside (0, 1)")
	}
	student := distuv.StudentsT{Sigma: 1, Nu: float64(max(e.Batches-1, 1))}
	half := e.StdErr * student.Quantile((1+confidence)/2)
	return e.Value - half, e.Value + half
}

// Scale returns the estimate of factor times the quantity.
func (e Estimate) Scale(factor float64) Estimate {
	return Estimate{e.Value * factor, e.StdErr * math.Abs(factor), e.Batches}
}

// Plus returns the estimate of a sum, from two independent estimates.
func (e Estimate) Plus(other Estimate) Estimate {
	// A term with no batches is exact, and does not count.
	batches := min(cmp.Or(e.Batches, other.Batches), cmp.Or(other.Batches, e.Batches))
	return Estimate{e.Value + other.Value, math.Hypot(e.StdErr, other.StdErr), batches}
}

// String returns "value ± error", rounded to two digits of the error.
func (e Estimate) String() string {
	const mostDecimals, rounding = 12, 1e-10
	decimals := 1 - math.Floor(math.Log10(e.StdErr))
	if !(decimals <= mostDecimals) || e.StdErr < rounding*math.Abs(e.Value) { // the error is only rounding
		return fmt.Sprintf("%.10g ± %.2g", e.Value, e.StdErr)
	}
	return fmt.Sprintf("%.[1]*[2]f ± %.[1]*[3]f", int(max(decimals, 0)), e.Value, e.StdErr)
}
