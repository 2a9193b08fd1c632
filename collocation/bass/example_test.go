package bass_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func ExampleFit() {
	// A market.FitSurface of real quotes needs no Expiries.
	surface := heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 1, Rho: -0.3}
	model, err := bass.Fit(context.Background(), surface, bass.Settings{Expiries: []float64{1, 2, 5}})
	if err != nil {
		log.Fatal(err)
	}
	call := mc.European{Forward: 100, Strikes: []float64{100}}
	prices, err := mc.Run(context.Background(), model, mc.Grid(5, 1), call, mc.Config{Sampling: mc.Sobol})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(prices[0], model.Gap() < 1e-6)
	// Output: 21.835 ± 0.043 true
}

func ExampleModel_Value() {
	model, err := bass.Fit(context.Background(), sde.Black{Vol: 0.2}, bass.Settings{Expiries: []float64{0.5, 1}})
	if err != nil {
		log.Fatal(err)
	}
	// A Bermudan put. The price at a time is its forward, spot·exp(rate·time), times the level.
	const spot, strike, rate = 36, 40, 0.06
	var exercises []bass.Exercise
	for _, time := range mc.Grid(1, 50).Dates {
		gain := func(level float64) float64 { return strike*math.Exp(-rate*time) - spot*level }
		exercises = append(exercises, bass.Exercise{Time: time, Gain: gain})
	}
	value, err := model.Value(0, exercises...)
	if err != nil {
		log.Fatal(err)
	}
	today := make([]float64, 1)
	value(today, []float64{1})
	fmt.Printf("%.3f\n", today[0])
	// Output: 4.478
}
