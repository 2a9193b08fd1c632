package fourier

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
)

func TestSlowDecayAndFastOscillation(t *testing.T) {
	// Re ∫ exp(iu(3 − x))/(1 + u²) du = (π/2)·exp(−|3 − x|).
	in := testkit.Must(New(func(u float64) (complex128, complex128) { return complex(0, 3*u), complex(1/(1+u*u), 0) }, 1, 1e-13))
	for _, x := range []float64{-1e4, -2, 0, 2.9999, 3, 3.5, 20} {
		testkit.Near(t, fmt.Sprint("at ", x), in.At(x), math.Pi/2*math.Exp(-math.Abs(3-x)), 1e-12)
	}
}
