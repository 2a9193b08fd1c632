package xva

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Correlation is that of the Brownian motions of two of a job's processes.
type Correlation struct {
	A, B  Factor
	Value float64
}

// A Factor is one of a job's processes.
type Factor struct {
	name    string
	isRates bool
}

// PriceOf returns the factor of an asset, or of a foreign currency's exchange rate.
func PriceOf(name string) Factor { return Factor{name: name} }

// RatesOf returns the factor of a currency's rates. An empty name is the job's own.
func RatesOf(currency string) Factor { return Factor{name: currency, isRates: true} }

// String returns the call that makes the factor.
func (f Factor) String() string {
	if f.isRates {
		return fmt.Sprintf("RatesOf(%q)", f.name)
	}
	return fmt.Sprintf("PriceOf(%q)", f.name)
}

// correlationMatrix returns the job's Correlation, or the matrix of its Correlations, for a world of its processes.
func (j *Job) correlationMatrix(w *scenario.World) (mat.Symmetric, error) {
	if len(j.Correlations) == 0 {
		return j.Correlation, nil
	}
	if !check.IsNil(j.Correlation) {
		return nil, check.Invalid("xva: Correlations", "given beside Correlation", "empty, or the only ones")
	}
	size := len(w.Parts())
	matrix := mat.NewSymDense(size, nil)
	for i := range size {
		matrix.SetSym(i, i, 1)
	}
	isGiven := map[[2]int]bool{}
	for i, c := range j.Correlations {
		low, high, err := c.place(w)
		if err == nil && isGiven[[2]int{low, high}] && matrix.At(low, high) != c.Value {
			err = check.Invalid("Value", c.Value, fmt.Sprint("the same as before for this pair, ", matrix.At(low, high)))
		}
		if err != nil {
			return nil, fmt.Errorf("xva: Correlations[%d]: %w", i, err)
		}
		isGiven[[2]int{low, high}] = true
		matrix.SetSym(low, high, c.Value)
	}
	return matrix, nil
}

// place validates the correlation, and returns its row and column above the diagonal.
func (c Correlation) place(w *scenario.World) (low, high int, err error) {
	const rounding = 1e-12
	a, errA := c.A.part(w)
	b, errB := c.B.part(w)
	err = cmp.Or(errA, errB, check.Within("Value", c.Value, -1-rounding, 1+rounding))
	if err == nil && a == b {
		err = check.Invalid("B", c.B.String(), "another factor than A")
	}
	return min(a, b), max(a, b), err
}

// part returns the factor's row in the correlation matrix.
func (f Factor) part(w *scenario.World) (int, error) {
	if f.isRates {
		currency, err := w.Currency(f.name)
		if err != nil || w.Currencies[currency].RatesPart == scenario.NoPart {
			return 0, check.Invalid("the factor", f.String(), "of a currency of the job that has Rates")
		}
		return w.Currencies[currency].RatesPart, nil
	}
	underlying, err := w.Underlying(f.name)
	part := underlying.Part
	if err == nil && part == scenario.NoPart { // it is a currency
		part = w.Currencies[underlying.Currency].FXPart
	}
	if err != nil || part == scenario.NoPart {
		return 0, check.Invalid("the factor", f.String(), "of one of the job's Assets or Currencies")
	}
	return part, nil
}
