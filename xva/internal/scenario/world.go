package scenario

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// World is a job's curves and models. Its fields are those of xva.Job.
type World struct {
	Assets      []Asset
	Discount    market.DiscountCurve
	Rates       RateModel
	Correlation mat.Symmetric
	Grid        mc.TimeGrid
}

// Asset is xva.Asset.
type Asset struct {
	Name    string
	Forward market.ForwardCurve
	Process mc.Process
}

// RateModel is xva.RateModel.
type RateModel interface {
	mc.Process
	Bond(t, maturity float64) (func(dst []float64, state [][]float64), error)
}

// optionValuer is xva.OptionValuer.
type optionValuer interface {
	OptionValue(t float64, option market.Option) (func(dst, level []float64), error)
}

// Asset returns the part of the asset with a name.
func (w *World) Asset(name string) (int, error) {
	i := slices.IndexFunc(w.Assets, func(a Asset) bool { return a.Name == name })
	if i < 0 {
		return 0, check.Invalid("the asset", fmt.Sprintf("%q", name), "the name of one of the job's Assets")
	}
	return i, nil
}

// Correlate returns the correlation of two parts. It is 0 if the matrix is missing, or too small to be accepted.
func (w *World) Correlate(part, other int) float64 {
	dense, isDense := w.Correlation.(*mat.SymDense)
	if w.Correlation == nil || isDense && dense == nil || w.Correlation.SymmetricDim() <= max(part, other) {
		return 0
	}
	return w.Correlation.At(part, other)
}
