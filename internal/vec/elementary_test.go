package vec

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

const testPrecision = 160

func bigFloat(x float64) *big.Float { return big.NewFloat(x).SetPrec(testPrecision) }

// bigExp sums the Taylor series of exp(x/2¹⁶) and squares it 16 times.
func bigExp(x float64) *big.Float {
	r, term, sum := bigFloat(x/65536), bigFloat(1), bigFloat(1)
	for k := 1.0; k < 18; k++ {
		sum.Add(sum, term.Quo(term.Mul(term, r), bigFloat(k)))
	}
	for range 16 {
		sum.Mul(sum, sum)
	}
	return sum
}

func ulp(x float64) float64 { return math.Nextafter(math.Abs(x), math.Inf(1)) - math.Abs(x) }

func TestExpAndLogWithinTwoULP(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	x, y, back := make([]float64, 20000), make([]float64, 20000), make([]float64, 20000)
	for i := range x {
		x[i] = []float64{1454*rng.Float64() - 744.4, rng.NormFloat64(), 1e-4 * rng.NormFloat64()}[i%3]
	}
	Exp(y, x)
	Log(back, y)
	var worstExp, worstLog float64
	for i := range x {
		miss := bigExp(x[i])
		miss.Quo(miss.Sub(miss, bigFloat(y[i])), bigFloat(ulp(y[i])))
		ulps, _ := miss.Float64()
		worstExp = max(worstExp, math.Abs(ulps))

		// To first order, the error of a logarithm l of y is exp(l)/y − 1.
		miss = bigExp(back[i])
		gap, _ := miss.Sub(miss.Quo(miss, bigFloat(y[i])), bigFloat(1)).Float64()
		worstLog = max(worstLog, math.Abs(gap)/ulp(back[i]))
	}
	t.Logf("worst errors: exp %.2f ulp, log %.2f ulp", worstExp, worstLog)
	if !(worstExp <= 2 && worstLog <= 2) {
		t.Error("an error is over 2 ulp")
	}
}

func TestExpAndLogAtTheEdges(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, c := range []struct {
		f       func(dst, x []float64)
		x, want []float64
	}{
		{Exp, []float64{0, -inf, inf, nan, 709.8, -745, -745.2, 1e300}, []float64{1, 0, inf, nan, inf, 5e-324, 0, inf}},
		{Log, []float64{1, 0, -1, inf, -inf, nan, 5e-324, 2}, []float64{0, -inf, nan, inf, nan, nan, -1074 * math.Ln2, math.Ln2}},
	} {
		ForEach(func(isa ISA) {
			got := make([]float64, len(c.x))
			c.f(got, c.x)
			for i := range got {
				if !sameBits(got[i], c.want[i]) {
					t.Errorf("%v: f(%v) = %v, want %v", isa, c.x[i], got[i], c.want[i])
				}
			}
		})
	}
}

func TestNormalCDF(t *testing.T) {
	for z := -37.0; z < 9; z += 1.0 / 64 {
		// Erfc's argument is rounded, which costs it z² ulp.
		want := math.Erfc(-z/math.Sqrt2) / 2
		if got := normalCDF(z); math.Abs(got/want-1) > 5e-15+3e-16*z*z {
			t.Fatalf("Φ(%v) = %v, want %v", z, got, want)
		}
	}
}
