package lsmc

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// Diagnostics judge a regression on paths that it was not fitted to.
type Diagnostics struct {
	// Residual is the root mean square of y less the fit. It includes y's own noise.
	Residual float64
	// Explained is the share of y's variance that the fit removes.
	Explained float64
	// Bias is the mean of y less the fit.
	Bias mc.Estimate
	// Missed estimates the mean square difference between the fit and the true conditional
	// expectation, as far as a Spline can see it. It may come out below zero.
	Missed mc.Estimate
}

// Diagnose compares the regression with a fresh sample of at least four paths.
func (r *Regression) Diagnose(x [][]float64, y []float64) (Diagnostics, error) {
	err := cmp.Or(
		validate(x, y, MaxVariables),
		check.Length("lsmc: x", len(x), r.variables),
		check.Within("lsmc: the number of paths", len(y), 4, mc.MaxStored),
	)
	if err != nil {
		return Diagnostics{}, err
	}
	residuals := make([]float64, len(y))
	r.Predict(residuals, x)
	floats.SubTo(residuals, y, residuals)
	// What one half finds in the residuals is real if it also shows in the other.
	var halves [2][][]float64
	half := len(y) / 2
	for _, variable := range x {
		halves[0] = append(halves[0], variable[:half])
		halves[1] = append(halves[1], variable[half:])
	}
	pattern, err := Fit(halves[0], residuals[:half], Spline{})
	if err != nil {
		return Diagnostics{}, err
	}
	products := make([]float64, len(y)-half)
	pattern.Predict(products, halves[1])
	floats.Mul(products, residuals[half:])
	d := Diagnostics{
		Residual: floats.Norm(residuals, 2) / math.Sqrt(float64(len(y))),
		Bias:     meanOf(residuals),
		Missed:   meanOf(products),
	}
	variance := stat.PopVariance(y, nil)
	if variance > 0 {
		d.Explained = 1 - d.Residual*d.Residual/variance
	}
	return d, nil
}

func meanOf(x []float64) mc.Estimate {
	mean, deviation := stat.MeanStdDev(x, nil)
	return mc.Estimate{Value: mean, StdErr: stat.StdErr(deviation, float64(len(x))), Batches: len(x)}
}
