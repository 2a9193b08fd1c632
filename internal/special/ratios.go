package special

import (
	"math"
	"math/cmplx"
)

// Decay returns (1 − e⁻ˣ)/x, which is 1 at 0.
func Decay(x float64) float64 {
	if x == 0 {
		return 1
	}
	return -math.Expm1(-x) / x
}

// ComplexDecay is Decay of a complex number, given exp(−z).
func ComplexDecay(z, expMinusZ complex128) complex128 {
	if norm(z) > 0.01 {
		return (1 - expMinusZ) * Inverse(z)
	}
	// Under |z| = 0.1 that cancels, so sum 1 − z/2! + z²/3! − …
	sum := complex(1, 0)
	for k := 11.0; k >= 2; k-- {
		sum = 1 - z*sum*complex(1/k, 0)
	}
	return sum
}

// LogRatio returns log(1 + z)/z, which is 1 at 0.
func LogRatio(z complex128) complex128 {
	size := norm(z)
	switch {
	case size < 1e-20: // the next term, z²/3, is under rounding
		return 1 - z/2
	case size < 0.25: // log|1 + z| = log(1 + 2·Re z + |z|²)/2 keeps the digits of a small z
		return complex(math.Log1p(2*real(z)+size)/2, cmplx.Phase(1+z)) * Inverse(z)
	}
	return cmplx.Log(1+z) * Inverse(z)
}

// Inverse returns 1/z, faster than a division, for 1e-150 < |z| < 1e150.
func Inverse(z complex128) complex128 {
	scale := 1 / norm(z)
	return complex(real(z)*scale, -imag(z)*scale)
}

// norm returns |z|².
func norm(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
