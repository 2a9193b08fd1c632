// Command rating fits a model with frailty to synthetic rating histories. It plots
// the historical default curves, and what the frailty does to a portfolio's loss.
package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/credit/rating"
	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/mc"
)

func main() {
	save := demo.Plot("rating.png")
	ctx, names := context.Background(), []string{"A", "BB", "CCC"}
	downgrades := []rating.Transition{{From: 0, To: 1}, {From: 1, To: 2}, {From: 1, To: 3}, {From: 2, To: 3}}
	truth := rating.Model{
		Baseline: [][]float64{{0, 0.07, 0, 0}, {0.08, 0, 0.08, 0.005}, {0, 0.2, 0, 0.15}, {0, 0, 0, 0}},
		Groups:   []rating.Group{{Transitions: downgrades, Beta: []float64{-0.4}, Frailty: rating.Frailty{Alpha: 30}}},
	}
	var growth rating.Covariates
	for t := 0.0; t < 24; t += 0.25 {
		growth.Times, growth.Values = append(growth.Times, t), append(growth.Values, []float64{math.Sin(1.3 * t)})
	}
	firms := make([]rating.Firm, 3000)
	for i := range firms {
		firms[i] = rating.Firm{Rating: i % 3, Covariates: growth}
	}
	histories := demo.Must(truth.Simulate(firms, 24, mc.NewStream(1, 0)))
	fit := demo.Must(rating.Fit(ctx, histories, rating.Spec{Ratings: 4, Groups: []rating.Group{{Transitions: downgrades, Frailty: rating.Frailty{Alpha: 100}}}}))
	model, got, errors := fit.Model, fit.Model.Groups[0], fit.StdErr.Groups[0]
	fmt.Printf("β is -0.4; fitted %.3f ± %.3f\nα is 30; fitted %.0f ± %.0f\n", got.Beta[0], errors.Beta[0], got.Frailty.Alpha, errors.Frailty.Alpha)

	curves := chart.Panel{Title: "Historical probability of default", X: "years", Y: "%"}
	for r, name := range names {
		curve := demo.Must(model.Survival(rating.Firm{Rating: r, Covariates: rating.Constant(0)}, 10))
		curves.Series = append(curves.Series, chart.Function(name, chart.Solid, 0, 10, func(t float64) float64 { return 100 * (1 - curve.Survival(t)) }))
	}
	middling := rating.Firm{Rating: 1, Covariates: rating.Constant(0)}
	fmt.Println("five-year default correlation of two BB firms:", demo.Must(model.DefaultCorrelation(ctx, middling, middling, 5, mc.Config{})))

	tails := chart.Panel{Title: "Defaults of 200 BB firms in five years", X: "defaults", Y: "probability of as many or more", LogY: true}
	for _, name := range []string{"with frailty", "without"} {
		paths := demo.Must(mc.Simulate(ctx, rating.Portfolio{Model: model, Firms: slices.Repeat([]rating.Firm{middling}, 200)}, mc.Grid(5, 1), mc.Config{Paths: 20_000}))
		losses, series := slices.Sorted(slices.Values(paths.Final())), chart.Series{Name: name}
		for i, loss := range losses[:len(losses)-10] {
			if i == 0 || loss > losses[i-1] {
				series.Add(loss, 1-float64(i)/float64(len(losses)))
			}
		}
		tails.Series, model.Groups[0].Frailty = append(tails.Series, series), rating.Frailty{}
	}
	save(curves, tails)
}
