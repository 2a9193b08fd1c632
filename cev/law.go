package cev

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/mc"
)

// Law is the law of the forward at one time, in the style of gonum's distuv.
// If the parameters are not valid, its methods return NaN.
type Law struct {
	Model Model
	Time  float64
}

// Validate reports what is wrong with the parameters, if anything.
func (l Law) Validate() error {
	return cmp.Or(l.Model.Validate(), check.Within("cev: the time", l.Time, 0, mc.MaxTime))
}

// deviation is the local volatility at the forward, times the root of the time.
func (l Law) deviation() float64 { return l.Model.vol() * math.Sqrt(l.Time) }

// isLognormal holds where the model cannot be told from Black's.
func (l Law) isLognormal() bool {
	const negligible = 1e-13
	return (1-l.Model.Beta)*l.deviation() < negligible
}

// bessel returns the order of the Bessel process behind the model, and half its
// square at the forward and at x, with the second less the first.
func (l Law) bessel(x float64) (order, atForward, atX, gap float64) {
	b := 1 - l.Model.Beta
	atForward = 0.5 / math.Pow(b*l.deviation(), 2)
	power := 2 * b * (math.Log(x) - math.Log(l.Model.Forward))
	const largest = 1e300 // short of overflow
	atX = min(atForward*math.Exp(power), largest)
	gap = min(atForward*math.Expm1(power), largest)
	return 0.5 / b, atForward, atX, gap
}

func (l Law) tails(x float64) special.Tails {
	switch {
	case l.Validate() != nil || math.IsNaN(x):
		return noTails
	case x < 0:
		return special.Tails{Upper: 1}
	case l.isLognormal():
		z := black.Smile(l.deviation()).Score(x / l.Model.Forward)
		return special.Tails{Lower: special.NormalCDF(z), Upper: special.NormalCDF(-z)}
	}
	order, atForward, atX, gap := l.bessel(x)
	// The level enters as the noncentrality, and the forward as the argument, so the tails change places.
	t := special.NoncentralGamma(order, atX, atForward, -gap)
	return special.Tails{Lower: t.Upper, Upper: t.Lower}
}

// MassAtZero returns the probability of absorption.
func (l Law) MassAtZero() float64 { return l.CDF(0) }

// CDF returns the probability of a value at most x, the mass at zero included.
func (l Law) CDF(x float64) float64 { return l.tails(x).Lower }

// Survival returns the probability of a value above x.
func (l Law) Survival(x float64) float64 { return l.tails(x).Upper }

// Prob returns the density of the paths that survive.
func (l Law) Prob(x float64) float64 {
	switch {
	case l.Validate() != nil:
		return math.NaN()
	case x <= 0:
		return 0
	case l.isLognormal():
		return black.Smile(l.deviation()).Prob(x/l.Model.Forward) / l.Model.Forward
	}
	order, atForward, atX, gap := l.bessel(x)
	return math.Exp(special.NoncentralGamma(order+1, atX, atForward, -gap).LogDensity) * atX / order / x
}

// Quantile inverts the CDF, and is 0 inside the mass at zero. It returns NaN
// unless 0 ≤ p ≤ 1.
func (l Law) Quantile(p float64) float64 {
	if l.Validate() != nil {
		return math.NaN()
	}
	return invert(l.tails, p, 1-p, l.Model.Forward, l.Model.Forward*l.deviation())
}

// Mean returns the forward.
func (l Law) Mean() float64 { return l.Call(0) }

// Call returns the undiscounted price of a call.
func (l Law) Call(strike float64) float64 {
	return max(l.Model.Forward-strike, 0) + l.timeValue(strike)
}

// timeValue returns the price of the option that is out of the money.
func (l Law) timeValue(strike float64) float64 {
	forward := l.Model.Forward
	switch {
	case l.Validate() != nil || math.IsNaN(strike):
		return math.NaN()
	case strike <= 0 || math.IsInf(strike, 1):
		return 0
	case l.isLognormal():
		return black.TimeValue(forward, strike, l.deviation())
	}
	order, atForward, atStrike, gap := l.bessel(strike)
	// As in Black's formula, the tails at the strike are taken with the share and with cash as the numeraire.
	share := special.NoncentralGamma(order+1, atForward, atStrike, gap)
	cash := l.tails(strike)
	if strike < forward {
		return min(max(strike*cash.Lower-forward*share.Lower, 0), strike)
	}
	return max(forward*share.Upper-strike*cash.Upper, 0)
}
