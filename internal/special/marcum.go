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
// passes gap = y − mean, which it may know better than the subtraction does.
// The cost is bounded whatever the size of the arguments.
func NoncentralGamma(shape, mean, y, gap float64) Tails {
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
	if curvature := math.Hypot(shape, 2*math.Sqrt(mean)*math.Sqrt(y)); curvature > 200 {
		return saddleTails(shape, mean, y, gap-shape, curvature)
	}
	return seriesTails(shape, mean, y)
}

// seriesTails sums the Poisson mixture upwards, which only ever adds positive
// terms. They are in units of the first, which could underflow.
func seriesTails(shape, mean, y float64) Tails {
	logGamma, _ := math.Lgamma(shape + 1)
	logUnit := shape*math.Log(y) - y - mean - logGamma
	wantLower, wantUpper := y <= mean+shape && mean < 2000, y > mean+shape || y < 1 && mean < 1
	term, density := 1.0, shape
	lowerTerm, lower := 1.0, 1.0
	var upperTerm, upper float64
	if wantUpper {
		upperTerm = scaledUpperGamma(shape, y, logUnit+mean)
		upper = upperTerm
	}
	for k := 1.0; ; k++ {
		ratio, poisson := y/(shape+k), mean/k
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
		const tiny = 1e-18
		if !(term*(shape+k) > tiny*density || upperTerm > tiny*upper || wantLower && lowerTerm > tiny*lower) {
			break
		}
	}
	t := Tails{0, math.Exp(logUnit + math.Log(upper)), logUnit + math.Log(density) - math.Log(y)}
	if wantLower {
		t.Lower = min(math.Exp(logUnit+math.Log(lower)), 1)
	} else if wantUpper {
		t.Lower = 1 - t.Upper
	}
	if !wantUpper || wantLower && t.Lower < 0.9 {
		t.Upper = 1 - t.Lower
	}
	return t
}

// scaledUpperGamma returns Q(shape, y) over exp(logUnit) = y^shape·e⁻ʸ/Γ(shape + 1).
func scaledUpperGamma(shape, y, logUnit float64) (sum float64) {
	if y < 600 {
		return mathext.GammaIncRegComp(shape, y) / max(math.Exp(logUnit), 1e-300)
	}
	for term, a := shape/y, shape-1; math.Abs(term) > 1e-18*sum; a-- {
		sum, term = sum+term, term*a/y
	}
	return sum
}

// saddleTails inverts the Laplace transform by the trapezoid rule, on a vertical
// line near the saddle point, where the integrand is almost a Gaussian.
func saddleTails(shape, mean, y, excess, curvature float64) Tails {
	saddle := 1 - (shape+curvature)/(2*y)
	if saddle > -0.5 && saddle < 0.5 {
		saddle = 2 * excess / (2*y - shape + curvature)
	}
	// The exponent, with its terms of first order gathered in the excess.
	exponent := func(s complex128) complex128 {
		return s * (s*(complex(shape, 0)*logRemainder(s)+complex(mean, 0)*Inverse(1-s)) - complex(excess, 0))
	}
	width, line := (1-saddle)/math.Sqrt(curvature), saddle
	if math.Abs(line) < 2*width {
		line = math.Copysign(2*width, line) // clear of the pole at 0
	}
	t := Tails{LogDensity: math.Inf(-1)}
	var tail float64
	if saddle > -1e6 && saddle < 1-1e-9 {
		peak, step := real(exponent(complex(line, 0))), width/3.2
		density, weight := 0.0, 0.5
		for k := 0.0; k < 48 && peak > -2000; k++ {
			s := complex(line, k*step)
			e := exponent(s)
			sin, cos := math.Sincos(imag(e))
			size := weight * math.Exp(real(e)-peak)
			density += size * cos
			tail += size * real(complex(cos, sin)*Inverse(complex(line/step, k)))
			if weight = 1; size < 1e-18 {
				break
			}
		}
		if density > 0 {
			tail, t.LogDensity = math.Abs(tail)/math.Pi*math.Exp(peak), peak+math.Log(density*step/math.Pi)
		} else {
			tail = 0
		}
	}
	if t.Lower, t.Upper = tail, 1-tail; line > 0 {
		t.Lower, t.Upper = t.Upper, t.Lower
	}
	return t
}

// logRemainder returns (−log(1 − s) − s)/s².
func logRemainder(s complex128) (sum complex128) {
	if norm(s) > 0.0025 {
		return (LogRatio(-s) - 1) * Inverse(s)
	}
	for k := 14.0; k >= 2; k-- {
		sum = sum*s + complex(1/k, 0)
	}
	return sum
}
