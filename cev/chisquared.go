package cev

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
)

// NoncentralChiSquared is the noncentral chi-squared law, in the style of gonum's
// distuv. Both tails keep a relative accuracy near 1e-12 until they underflow.
// If the parameters are not valid, its methods return NaN.
type NoncentralChiSquared struct {
	K      float64 // degrees of freedom, from 1e-100 to 1e15
	Lambda float64 // noncentrality, from 0 to 1e15
	// Src is the source of Rand. Nil means the global one of math/rand/v2.
	Src rand.Source
}

const leastDegrees, largestParameter = 1e-100, 1e15

// Validate reports what is wrong with the parameters, if anything.
func (c NoncentralChiSquared) Validate() error {
	// Every draw asks, so valid parameters take a short cut.
	if c.K >= leastDegrees && c.K <= largestParameter && c.Lambda >= 0 && c.Lambda <= largestParameter {
		return nil
	}
	return cmp.Or(
		check.Within("cev: K", c.K, leastDegrees, largestParameter),
		check.Within("cev: Lambda", c.Lambda, 0, largestParameter),
	)
}

// ifValid returns x, or NaN if the parameters are not valid.
func (c NoncentralChiSquared) ifValid(x float64) float64 {
	if c.Validate() != nil {
		return math.NaN()
	}
	return x
}

var noTails = special.Tails{Lower: math.NaN(), Upper: math.NaN(), LogDensity: math.NaN()}

func (c NoncentralChiSquared) tails(x float64) special.Tails {
	if math.IsNaN(c.ifValid(x)) {
		return noTails
	}
	return special.NoncentralGamma(c.K/2, c.Lambda/2, x/2, (x-c.Lambda)/2)
}

// CDF returns the probability of a value at most x.
func (c NoncentralChiSquared) CDF(x float64) float64 { return c.tails(x).Lower }

// Survival returns the probability of a value above x.
func (c NoncentralChiSquared) Survival(x float64) float64 { return c.tails(x).Upper }

// Prob returns the density.
func (c NoncentralChiSquared) Prob(x float64) float64 { return math.Exp(c.LogProb(x)) }

// LogProb returns the logarithm of the density. Under −2,000 it may be −Inf.
func (c NoncentralChiSquared) LogProb(x float64) float64 { return c.tails(x).LogDensity - math.Ln2 }

// Quantile inverts the CDF. It returns NaN unless 0 ≤ p ≤ 1.
func (c NoncentralChiSquared) Quantile(p float64) float64 {
	return invert(c.tails, c.ifValid(p), 1-p, c.Mean(), c.StdDev())
}

// InverseSurvival inverts Survival, and so reaches further into the upper tail.
func (c NoncentralChiSquared) InverseSurvival(q float64) float64 {
	return invert(c.tails, c.ifValid(1-q), q, c.Mean(), c.StdDev())
}

// invert returns the x ≥ 0 with the given tails, working from the smaller one.
func invert(tails func(x float64) special.Tails, lower, upper, mean, deviation float64) float64 {
	switch {
	case !(lower >= 0 && upper >= 0):
		return math.NaN()
	case upper == 0:
		return math.Inf(1)
	case lower <= tails(0).Lower:
		return 0
	}
	excess := func(x float64) float64 { // it rises with x
		if lower < upper {
			return math.Log(tails(x).Lower / lower)
		}
		return math.Log(upper / tails(x).Upper)
	}
	// The search starts from the normal approximation, kept finite and positive, in steps on the law's own scale.
	const belowOne, leastOfMean, stepsInScale = 1 - 1e-16, 1.0 / 16, 4
	guess := max(mean+deviation*special.NormalQuantile(min(lower, belowOne)), leastOfMean*mean)
	step := min(deviation, mean) / stepsInScale
	x, err := solve.Root(excess, guess, step, 0, math.MaxFloat64)
	if err != nil {
		return math.NaN()
	}
	return x
}

// Median returns the median.
func (c NoncentralChiSquared) Median() float64 { return c.Quantile(0.5) }

// Mean returns the mean.
func (c NoncentralChiSquared) Mean() float64 { return c.ifValid(c.K + c.Lambda) }

// Variance returns the variance.
func (c NoncentralChiSquared) Variance() float64 { return c.ifValid(2*c.K + 4*c.Lambda) }

// StdDev returns the standard deviation.
func (c NoncentralChiSquared) StdDev() float64 { return math.Sqrt(c.Variance()) }

// Skewness returns the skewness.
func (c NoncentralChiSquared) Skewness() float64 {
	return 8 * (c.K + 3*c.Lambda) / math.Pow(c.Variance(), 1.5)
}

// ExKurtosis returns the excess kurtosis.
func (c NoncentralChiSquared) ExKurtosis() float64 {
	return 48 * (c.K + 4*c.Lambda) / math.Pow(c.Variance(), 2)
}

// Rand returns an exact draw.
func (c NoncentralChiSquared) Rand() float64 {
	if c.Validate() != nil {
		return math.NaN()
	}
	s := draw.From(c.Src)
	if c.K > 1 { // one degree of freedom takes all the noncentrality
		z := s.Normal() + math.Sqrt(c.Lambda)
		return z*z + 2*draw.Gamma(s, (c.K-1)/2)
	}
	// The law is a Poisson mixture of central ones.
	return 2 * draw.Gamma(s, c.K/2+draw.Poisson(s, c.Lambda/2))
}
