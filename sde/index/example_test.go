package index_test

import (
	"context"
	"fmt"
	"log"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/index"
)

func ExampleCalibrate() {
	ctx, grid := context.Background(), mc.Grid(1, 1).WithMaxStep(0.05)
	indexVol, err := index.Dupire(cev.Model{Forward: 1, Sigma: 0.2, Beta: 0.3}, grid)
	if err != nil {
		log.Fatal(err)
	}
	stock := index.Stock{Beta: 0.8, Vol: sde.Pointwise(func(_, _ float64) float64 { return 0.3 })}
	fit, err := index.Calibrate(ctx, index.Model{Vol: indexVol, Stocks: []index.Stock{stock, stock, stock}}, grid, index.Calibration{})
	if err != nil {
		log.Fatal(err)
	}
	puts, err := mc.Run(ctx, fit.Model, grid, index.WorstOf{Strikes: []float64{0.8}, Put: true}, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(puts[0])
	// Output: 0.07858 ± 0.00040
}

func ExampleModel_ConstantCorrelation() {
	flat := func(vol float64) sde.Coefficient { return sde.Pointwise(func(_, _ float64) float64 { return vol }) }
	stock := index.Stock{Weight: 1, Beta: 1, Vol: flat(0.2)}
	model := index.Model{Vol: flat(0.2), Stocks: []index.Stock{stock, stock}}
	usual, err := model.ConstantCorrelation(context.Background(), mc.Grid(1, 1).WithMaxStep(0.25), index.Calibration{})
	if err != nil {
		log.Fatal(err)
	}
	whole := make([]float64, 1) // the local volatility, as from LocalVols
	usual.Stocks[0].Vol(whole, 0.5, []float64{1})
	fmt.Printf("volatility %.3f, correlation %.2f\n", whole[0], usual.Rho)
	// Output: volatility 0.283, correlation 0.50
}
