package special

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/internal/testkit"
)

func TestMillsMatchesItsIntegral(t *testing.T) {
	for _, z := range []float64{0, 1, 2.99, 3, 5, 12, 40, 1e3} {
		moment := func(k float64) float64 {
			return quad.Fixed(func(s float64) float64 { return math.Pow(s, k) * math.Exp(-z*s-s*s/2) }, 0, 45/(z+4)*1.2+1/(1+z*z), 100, nil, 0)
		}
		testkit.Relative(t, fmt.Sprint("ratio at ", z), Mills(z), moment(0), 1e-13)
		testkit.Relative(t, fmt.Sprint("slope at ", z), MillsSlope(z), moment(1), 1e-13)
	}
}
