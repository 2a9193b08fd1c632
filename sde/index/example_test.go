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
