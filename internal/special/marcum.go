package special

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Tails holds a law's two tail probabilities at a point, each to full relative
// accuracy, and the logarithm of its density there.
type Tails struct{ Lower, Upper, LogDensity float64 }

// NoncentralGamma returns the tails at y of Gamma(shape + N), where N is Poisson
// with the given mean: half a noncentral chi-squared variable. The caller also
// passes overMean = y − mean, which it may know better than the subtraction does.
// The cost is bounded whatever the size of the arguments.
func NoncentralGamma(shape, mean, y, overMean float64) Tails {
	switch {
	case y == 0 && shape == 1:
		return Tails{0, 1, -mean}
	case y == 0 && shape < 1:
		return Tails{0, 1, math.Inf(1)}
	case y <= 0:
		return Tails{0, 1, math.Inf(-1)}
	case y > 1e305:
		return Tails{1, 0, math.Inf(-1)}
	}
	// The series grows longer with the curvature at the saddle point, and the integrand more nearly Gaussian.
	const saddleFrom = 200
	curvature := math.Hypot(shape, 2*math.Sqrt(mean)*math.Sqrt(y))
	if curvature > saddleFrom {
		return saddleTails(shape, mean, y, overMean-shape, curvature)
	}
	return seriesTails(shape, mean, y)
}

// negligible is the share of a sum under which a term ends it.
const negligible = 1e-18

// seriesTails sums the Poisson mixture upwards, which only ever adds positive
// terms. They are in units of the first, which could underflow.
func seriesTails(shape, mean, y float64) Tails {
	logGamma, _ := math.Lgamma(shape + 1)
	logUnit := shape*math.Log(y) - y - mean - logGamma

	// The tail on y's side of the law's mean is summed, and the other is its complement. Near zero either may be
	// the small one. With a large mean, the series is used only where the lower tail underflows.
	const largeMean = 2000
	wantLower := y <= mean+shape && mean < largeMean
	wantUpper := y > mean+shape || y < 1 && mean < 1

	// With w(k) the Poisson weight of k, and P and Q the tails of Gamma(shape + k) at y:
	//
	//	term      = w(k)·y^(shape + k)·e⁻ʸ/Γ(shape + k + 1), the step from one P or Q to the next
	//	upperTerm = w(k)·Q
	//	lowerTerm = term·Σ w(j)/w(k) over j ≤ k, which sums to Σ w(k)·P
	term, density := 1.0, shape
	lowerTerm, lower := 1.0, 1.0
	var upperTerm, upper float64
	if wantUpper {
		upperTerm = scaledUpperGamma(shape, y, logUnit+mean)
		upper = upperTerm
	}
	for k := 1.0; ; k++ {
		ratio := y / (shape + k)
		poisson := mean / k
		if wantUpper {
			upperTerm = (upperTerm + term) * poisson
			upper += upperTerm
		}
		term *= ratio * poisson
		density += term * (shape + k)
		if wantLower {
			lowerTerm = lowerTerm*ratio + term
			lower += lowerTerm
		}
		matters := term*(shape+k) > negligible*density ||
			upperTerm > negligible*upper ||
			wantLower && lowerTerm > negligible*lower
		if !matters {
			break
		}
	}

	t := Tails{
		Upper:      math.Exp(logUnit + math.Log(upper)),
		LogDensity: logUnit + math.Log(density) - math.Log(y),
	}
	if wantLower {
		t.Lower = min(math.Exp(logUnit+math.Log(lower)), 1)
	} else if wantUpper {
		t.Lower = 1 - t.Upper
	}
	const nearOne = 0.9 // past which the complement loses digits
	if !wantUpper || wantLower && t.Lower < nearOne {
		t.Upper = 1 - t.Lower
	}
	return t
}

// scaledUpperGamma returns Q(shape, y) over exp(logUnit) = y^shape·e⁻ʸ/Γ(shape + 1).
func scaledUpperGamma(shape, y, logUnit float64) (sum float64) {
	const nearUnderflow = 600 // of e⁻ʸ
	if y < nearUnderflow {
		return mathext.GammaIncRegComp(shape, y) / max(math.Exp(logUnit), 1e-300)
	}
	// The asymptotic series shape/y + shape·(shape − 1)/y² + …
	term := shape / y
	for a := shape - 1; math.Abs(term) > negligible*sum; a-- {
		sum += term
		term = term * a / y
	}
	return sum
}

// saddleTails inverts the Laplace transform by the trapezoid rule, on a vertical
// line near the saddle point, where the integrand is almost a Gaussian.
// The excess is y less the law's mean.
func saddleTails(shape, mean, y, excess, curvature float64) Tails {
	saddle := 1 - (shape+curvature)/(2*y)
	if saddle > -0.5 && saddle < 0.5 {
		saddle = 2 * excess / (2*y - shape + curvature) // the same, without cancellation
	}
	width := (1 - saddle) / math.Sqrt(curvature) // the Gaussian's deviation
	line := saddle
	if math.Abs(line) < 2*width {
		line = math.Copysign(2*width, line) // clear of the pole at 0
	}

	// With a saddle outside these, y is so far out that its tail counts as zero.
	const lowestSaddle, highestSaddle = -1e6, 1 - 1e-9
	tail, logDensity := 0.0, math.Inf(-1)
	if saddle > lowestSaddle && saddle < highestSaddle {
		tail, logDensity = integrateLine(shape, mean, excess, line, width)
	}
	if line > 0 {
		return Tails{Lower: 1 - tail, Upper: tail, LogDensity: logDensity}
	}
	return Tails{Lower: tail, Upper: 1 - tail, LogDensity: logDensity}
}

// integrateLine integrates over s = line + iu, for u > 0:
//
//	density = ∫ Re exp(exponent(s)) du/π
//	tail    = |∫ Re exp(exponent(s))/s du|/π
//
// The tail is the upper one if the line is right of the pole at 0.
func integrateLine(shape, mean, excess, line, width float64) (tail, logDensity float64) {
	const (
		nodesPerWidth = 3.2
		mostNodes     = 48    // 15 widths
		lowestPeak    = -2000 // far past underflow
	)
	// −shape·log(1 − s) + mean·s/(1 − s) − s·y, with its terms of first order gathered in the excess.
	exponent := func(s complex128) complex128 {
		return s * (s*(complex(shape, 0)*logRemainder(s)+complex(mean, 0)*Inverse(1-s)) - complex(excess, 0))
	}
	peak := real(exponent(complex(line, 0))) // the sums are in units of exp(peak)
	step := width / nodesPerWidth
	var density float64
	weight := 0.5 // at the end of the trapezoid rule
	for k := 0.0; k < mostNodes && peak > lowestPeak; k++ {
		e := exponent(complex(line, k*step))
		sin, cos := math.Sincos(imag(e))
		size := weight * math.Exp(real(e)-peak)
		density += size * cos
		tail += size * real(complex(cos, sin)*Inverse(complex(line/step, k)))
		if size < negligible {
			break
		}
		weight = 1
	}
	if !(density > 0) {
		return 0, math.Inf(-1)
	}
	return math.Abs(tail) / math.Pi * math.Exp(peak), peak + math.Log(density*step/math.Pi)
}

// logRemainder returns (−log(1 − s) − s)/s².
func logRemainder(s complex128) (sum complex128) {
	if norm(s) > 0.0025 { // under |s| = 0.05 this cancels, and the series 1/2 + s/3 + s²/4 + … is short
		return (LogRatio(-s) - 1) * Inverse(s)
	}
	for k := 14.0; k >= 2; k-- {
		sum = sum*s + complex(1/k, 0)
	}
	return sum
}
