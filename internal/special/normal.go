package special

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// RootTwoPi is √(2π).
const RootTwoPi = math.Sqrt2 * math.SqrtPi

// NormalPDF returns the standard normal density.
func NormalPDF(z float64) float64 { return math.Exp(-z*z/2) / RootTwoPi }

// NormalCDF returns Φ(z), accurately in the lower tail.
func NormalCDF(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// NormalQuantile returns the z with Φ(z) = p, and NaN outside [0, 1].
func NormalQuantile(p float64) float64 {
	if !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	return mathext.NormalQuantile(p)
}

// Mills returns the ratio Φ(−z)/φ(z), which does not underflow for large z.
func Mills(z float64) float64 {
	if z < millsFractionFrom {
		return NormalCDF(-z) / NormalPDF(z)
	}
	return 1 / (z + millsFraction(z))
}

// MillsSlope returns 1 − z·Mills(z), minus the ratio's derivative, without
// cancellation for large z.
func MillsSlope(z float64) float64 {
	if z < millsFractionFrom {
		return 1 - z*Mills(z)
	}
	f := millsFraction(z)
	return f / (z + f)
}

// millsFractionFrom is where the continued fraction takes over, which converges too slowly for a small z.
const millsFractionFrom = 3

// millsFraction returns 1/(z + 2/(z + 3/(z + …))).
func millsFraction(z float64) float64 {
	var f float64
	// The depth that it needs falls with z².
	for k := math.Floor(14 + 500/(z*z)); k >= 1; k-- {
		f = k / (z + f)
	}
	return f
}
