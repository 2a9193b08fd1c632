package quadrature_test

import (
	"fmt"
	"log"
	"math"

	"github.com/riskmc/riskmc/quadrature"
)

func ExampleNormal() {
	rule, err := quadrature.Normal(20, 0, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.12f\n", rule.Integrate(math.Exp)) // E[exp Z]
	// Output: 1.648721270700
}

func ExampleFromMoments() {
	// These are the moments of a fair coin, which has only two points.
	_, err := quadrature.FromMoments(3, []float64{1, 0, 1, 0, 1, 0})
	fmt.Println(err)
	// Output:
	// quadrature: no rule of order 3: no law with that many points has these moments, within their rounding; the highest usable order is 2
}

func ExampleBeta() {
	recovery, err := quadrature.Beta(8, 2, 3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", recovery.Integrate(func(r float64) float64 { return 1 - r }))
	// Output: 0.600
}
