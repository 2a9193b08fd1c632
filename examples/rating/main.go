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
	ctx := context.Background()
	model := fitSynthetic(ctx)
	curves := defaultCurves(model)
	middling := rating.Firm{Rating: 1, Covariates: rating.Constant(0)}
	correlation := demo.Must(model.DefaultCorrelation(ctx, middling, middling, 5, mc.Config{}))
	fmt.Println("five-year default correlation of two BB firms:", correlation)
	save(curves, lossTails(ctx, model, middling))
}

// fitSynthetic simulates 24 years of ratings from a known model, and returns the model fitted to them.
func fitSynthetic(ctx context.Context) rating.Model {
	downgrades := []rating.Transition{{From: 0, To: 1}, {From: 1, To: 2}, {From: 1, To: 3}, {From: 2, To: 3}}
	truth := rating.Model{
		Baseline: [][]float64{{0, 0.07, 0, 0}, {0.08, 0, 0.08, 0.005}, {0, 0.2, 0, 0.15}, {0, 0, 0, 0}},
		Groups:   []rating.Group{{Transitions: downgrades, Beta: []float64{-0.4}, Frailty: rating.Frailty{Alpha: 30}}},
	}
	var growth rating.Covariates
	for t := 0.0; t < 24; t += 0.25 {
		growth.Times = append(growth.Times, t)
		growth.Values = append(growth.Values, []float64{math.Sin(1.3 * t)})
	}
	firms := make([]rating.Firm, 3000)
	for i := range firms {
		firms[i] = rating.Firm{Rating: i % 3, Covariates: growth}
	}
	histories := demo.Must(truth.Simulate(firms, 24, mc.NewStream(1, 0)))

	start := rating.Group{Transitions: downgrades, Frailty: rating.Frailty{Alpha: 100}}
	fit := demo.Must(rating.Fit(ctx, histories, rating.Spec{Ratings: 4, Groups: []rating.Group{start}}))
	got, stdErr := fit.Model.Groups[0], fit.StdErr.Groups[0]
	fmt.Printf("β is -0.4; fitted %.3f ± %.3f\n", got.Beta[0], stdErr.Beta[0])
	fmt.Printf("α is 30; fitted %.0f ± %.0f\n", got.Frailty.Alpha, stdErr.Frailty.Alpha)
	return fit.Model
}

// defaultCurves plots each rating's probability of default.
func defaultCurves(model rating.Model) chart.Panel {
	curves := chart.Panel{Title: "Historical probability of default", X: "years", Y: "%"}
	for r, name := range []string{"A", "BB", "CCC"} {
		curve := demo.Must(model.Survival(rating.Firm{Rating: r, Covariates: rating.Constant(0)}, 10))
		percent := func(t float64) float64 { return 100 * (1 - curve.Survival(t)) }
		curves.Series = append(curves.Series, chart.Function(name, chart.Solid, 0, 10, percent))
	}
	return curves
}

// lossTails plots the defaults among copies of a firm, with the model's frailty and without. It clears that frailty.
func lossTails(ctx context.Context, model rating.Model, firm rating.Firm) chart.Panel {
	const noisiest = 10 // the largest losses, which are too rare to plot
	tails := chart.Panel{
		Title: "Defaults of 200 BB firms in five years", X: "defaults", Y: "probability of as many or more", LogY: true,
	}
	for _, name := range []string{"with frailty", "without"} {
		portfolio := rating.Portfolio{Model: model, Firms: slices.Repeat([]rating.Firm{firm}, 200)}
		paths := demo.Must(mc.Simulate(ctx, portfolio, mc.Grid(5, 1), mc.Config{Paths: 20_000}))
		losses := slices.Sorted(slices.Values(paths.Final()))
		series := chart.Series{Name: name}
		for i, loss := range losses[:len(losses)-noisiest] {
			if i == 0 || loss > losses[i-1] {
				series.Add(loss, 1-float64(i)/float64(len(losses)))
			}
		}
		tails.Series = append(tails.Series, series)
		model.Groups[0].Frailty = rating.Frailty{}
	}
	return tails
}
