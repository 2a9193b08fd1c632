package quadrature

import (
	"cmp"
	"math"
	"math/big"
	"math/rand/v2"

	"github.com/riskmc/riskmc/internal/check"
)

// MaxMomentNodes limits a rule that is made from moments.
const MaxMomentNodes = 100

// FromMoments returns the rule with n nodes of a weight whose moments of order
// 0 to 2n − 1 are given.
//
// The arithmetic is exact to 2,048 bits, so only the moments' own rounding limits
// the order. If they belong to no law, or if a change in their last bit could move
// the recurrence by over 0.01%, the error is an *OrderError. Central moments
// support higher orders than raw ones.
func FromMoments(n int, moments []float64) (Rule, error) {
	err := cmp.Or(
		checkOrder(n, MaxMomentNodes),
		check.Each("quadrature: moments", moments, check.Finite),
	)
	if err != nil {
		return Rule{}, err
	}
	cause := "no law with that many points has these moments, within their rounding"
	if len(moments) < 2*n {
		cause = "it takes twice as many moments"
	}
	usable := min(2*n, len(moments)&^1) // an even number
	alpha, beta := stableRecurrence(moments[:usable])
	return fromCoefficients(n, 0, 1, alpha, beta, cause)
}

// stableRecurrence returns that of some moments, with alpha cut short where a change in their last bit would matter.
func stableRecurrence(moments []float64) (alpha, beta []float64) {
	const trials, lastBit, tolerance = 4, 0x1p-52, 1e-4
	random := rand.New(rand.NewPCG(1, 1))
	jittered := func(size float64) (alpha, beta []float64) {
		// Each moment moves at random, by up to this share of itself.
		exact := make([]*big.Float, len(moments))
		for k, m := range moments {
			exact[k] = mul(wide(m), wide(size*(2*random.Float64()-1)))
			exact[k].Add(exact[k], wide(m))
		}
		return chebyshev(exact)
	}
	alpha, beta = jittered(0)
	for range trials {
		a, b := jittered(lastBit)
		k := min(1, len(alpha)) // the first is only the mass and the mean
		for ; k < min(len(a), len(alpha)); k++ {
			change := math.Abs(b[k]/beta[k]-1) + math.Abs(a[k]-alpha[k])/math.Sqrt(beta[k])
			if !(change < tolerance) {
				break
			}
		}
		alpha = alpha[:k]
	}
	return alpha, beta
}

// fromCoefficients is generate for a recurrence that may have broken down early.
func fromCoefficients(n int, shift, scale float64, alpha, beta []float64, cause string) (Rule, error) {
	if len(alpha) < n {
		return Rule{}, &OrderError{Order: n, Highest: len(alpha), Cause: cause}
	}
	return generate(n, shift, scale, func(k float64) (float64, float64) { return alpha[int(k)], beta[int(k)] })
}

// chebyshev returns the recurrence of an even number of moments, as far as it exists.
func chebyshev(moments []*big.Float) (alpha, beta []float64) {
	// row[l] is the integral of pₖ(x)·xᵏ⁺ˡ, and before is the row of k − 1.
	row, before := moments, []*big.Float{wide(1)}
	for range moments {
		before = append(before, wide(0))
	}
	for len(row) >= 2 && row[0].Sign() > 0 {
		// a = row[1]/row[0] − before[1]/before[0],    b = row[0]/before[0]
		a := wide(0).Quo(row[1], row[0])
		a.Sub(a, wide(0).Quo(before[1], before[0]))
		b := wide(0).Quo(row[0], before[0])
		// next[l] = row[l + 2] − a·row[l + 1] − b·before[l + 2]
		next := make([]*big.Float, len(row)-2)
		for l := range next {
			next[l] = wide(0).Sub(row[l+2], mul(a, row[l+1]))
			next[l].Sub(next[l], mul(b, before[l+2]))
		}
		before, row = row, next
		alpha, beta = append(alpha, narrow(a)), append(beta, narrow(b))
	}
	return alpha, beta
}

// wideBits is the precision of arithmetic on moments, which cancels heavily.
const wideBits = 2048

func wide(x float64) *big.Float      { return big.NewFloat(x).SetPrec(wideBits) }
func mul(a, b *big.Float) *big.Float { return wide(0).Mul(a, b) }

func narrow(x *big.Float) float64 {
	f, _ := x.Float64()
	return f
}
