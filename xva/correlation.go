package xva

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// A Factor is one of a job's processes.
type Factor struct {
	name    string
	isRates bool
}

// PriceOf returns the factor of an asset, or of a foreign currency's exchange rate.
func PriceOf(name string) Factor { return Factor{name: name} }

// RatesOf returns the factor of a currency's rates. An empty name is the job's own.
func RatesOf(currency string) Factor { return Factor{name: currency, isRates: true} }

// SetCorrelation sets that of two factors. It replaces the job's Correlation by a copy, or if that is nil by one with
// no other correlations. The job must have all its processes by then.
func (j *Job) SetCorrelation(a, b Factor, correlation float64) error {
	const rounding = 1e-12
	w := j.world()
	first, firstErr := a.part(w)
	second, secondErr := b.part(w)
	err := cmp.Or(firstErr, secondErr, check.Within("xva: the correlation", correlation, -1-rounding, 1+rounding))
	if err == nil && first == second {
		err = check.Invalid("xva: the second factor", "the first", "another")
	}
	size := len(w.Parts())
	// A nil *mat.SymDense in the interface counts as no matrix.
	dense, isDense := j.Correlation.(*mat.SymDense)
	hasMatrix := j.Correlation != nil && !(isDense && dense == nil)
	if hasMatrix {
		err = cmp.Or(err, check.Length("xva: Correlation", j.Correlation.SymmetricDim(), size))
	}
	if err != nil {
		return err
	}
	matrix := mat.NewSymDense(size, nil)
	for i := range size {
		matrix.SetSym(i, i, 1)
	}
	if hasMatrix {
		matrix.CopySym(j.Correlation)
	}
	matrix.SetSym(first, second, correlation)
	j.Correlation = matrix
	return nil
}

// part returns the factor's row in the correlation matrix.
func (f Factor) part(w *scenario.World) (int, error) {
	if f.isRates {
		currency, err := w.Currency(f.name)
		if err != nil || w.Currencies[currency].RatesPart == scenario.NoPart {
			return 0, check.Invalid("xva: RatesOf", fmt.Sprintf("%q", f.name), "a currency of the job that has Rates")
		}
		return w.Currencies[currency].RatesPart, nil
	}
	underlying, err := w.Underlying(f.name)
	part := underlying.Part
	if err == nil && part == scenario.NoPart { // it is a currency
		part = w.Currencies[underlying.Currency].FXPart
	}
	if part == scenario.NoPart {
		return 0, check.Invalid("xva: PriceOf", fmt.Sprintf("%q", f.name), "one of the job's Assets or Currencies")
	}
	return part, nil
}
