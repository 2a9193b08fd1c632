package draw

import (
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// Under this mean, a Poisson draw searches the CDF from zero.
const searchBelow = 16

// From this mean on, the skew is all that is left of the law's distance from a normal one, to 1e-10.
const normalFrom = 1e9

// Poisson draws from Poisson's law. Gonum's sampler never gives 0 for a mean of 10 or more.
func Poisson(s Source, mean float64) float64 {
	if mean < searchBelow {
		return search(mean, math.Exp(-mean), s.Uniform())
	}
	if !(mean < normalFrom) {
		z := s.Normal()
		return math.Round(mean + math.Sqrt(mean)*z + (z*z-1)/6)
	}
	// Hörmann's transformed rejection with a squeeze, whose constants these are.
	b := 0.931 + 2.53*math.Sqrt(mean)
	a := 0.02483*b - 0.059
	for {
		u, v := s.Uniform()-0.5, s.Uniform()
		edge := 0.5 - math.Abs(u)
		k := math.Floor((2*a/edge+b)*u + mean + 0.43)
		// The squeeze accepts most candidates, and the next test rejects some, with no logarithm.
		if edge >= 0.07 && v <= 0.9277-3.6224/(b-2) {
			return k
		}
		if k < 0 || edge < 0.013 && v > edge {
			continue
		}
		logFactorial, _ := math.Lgamma(k + 1)
		if math.Log(v*(1.1239+1.1328/(b-3.4))/(a/(edge*edge)+b)) <= k*math.Log(mean)-mean-logFactorial {
			return k
		}
	}
}

// search inverts the CDF at u, from the probability of zero up.
func search(mean, atZero, u float64) (k float64) {
	const negligible = 1e-30 // ends the search if rounding leaves u above the whole sum
	for p := atZero; u > p && p > negligible; p *= mean / k {
		u -= p
		k++
	}
	return k
}

// Poissons is Poisson for each of the means. The slices may be the same.
func Poissons(s Source, dst, means []float64) {
	scratch := arena.Get()
	defer scratch.Put()
	atZero, u := scratch.Take(len(dst)), scratch.Take(len(dst))
	// atZero = exp(−mean), for the means that are searched
	vec.Clamp(atZero, means, 0, searchBelow)
	vec.Affine(atZero, atZero, -1, 0)
	vec.Exp(atZero, atZero)
	s.Uniforms(u)
	for i, mean := range means {
		if mean < searchBelow {
			dst[i] = search(mean, atZero[i], u[i])
		} else {
			dst[i] = Poisson(s, mean)
		}
	}
}
