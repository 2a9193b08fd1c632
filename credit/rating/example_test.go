package rating_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/credit/rating"
	"github.com/riskmc/riskmc/mc"
)

func ExampleFit() {
	// Synthetic histories on two ratings and default.
	truth := rating.Model{Baseline: [][]float64{{0, 0.1, 0}, {0.2, 0, 0.05}, {0, 0, 0}}}
	histories, err := truth.Simulate(make([]rating.Firm, 2000), 20, mc.NewStream(1, 0))
	if err != nil {
		log.Fatal(err)
	}
	fit, err := rating.Fit(context.Background(), histories, rating.Spec{Ratings: 3})
	if err != nil {
		log.Fatal(err)
	}
	curve, err := fit.Model.Survival(rating.Firm{Rating: 1}, 10) // for a credit.Name
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("intensity %.3f ± %.3f, survival %.2f\n", fit.Model.Baseline[1][2], fit.StdErr.Baseline[1][2], curve.Survival(5))
	// Output: intensity 0.050 ± 0.002, survival 0.85
}

// A downgrade triples the intensity of default for a year. Only that covariate is fitted.
func ExampleSpec() {
	defaults := rating.Group{Transitions: []rating.Transition{{From: 1, To: 2}}, Beta: []float64{0, 1.1}, Uses: []int{1}}
	truth := rating.Model{Baseline: [][]float64{{0, 0.1, 0}, {0.2, 0, 0.05}, {0, 0, 0}}, Groups: []rating.Group{defaults}, Momentum: 1}
	histories, err := truth.Simulate(make([]rating.Firm, 2000), 20, mc.NewStream(1, 0))
	if err != nil {
		log.Fatal(err)
	}
	fit, err := rating.Fit(context.Background(), histories, rating.Spec{Ratings: 3, Groups: truth.Groups, Momentum: 1})
	if err != nil {
		log.Fatal(err)
	}
	curve, err := fit.Model.Survival(rating.Firm{Rating: 1, LastMove: &rating.Move{YearsAgo: 0.25}}, 5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("β %.1f, log-likelihood %.0f, survival %.2f\n", fit.Model.Groups[0].Beta, fit.LogLikelihood, curve.Survival(1))
	// Output: β [0.0 1.0], log-likelihood -15108, survival 0.90
}
