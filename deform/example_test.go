package deform_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func ExampleSample() {
	smile, err := cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}.Smile(2)
	if err != nil {
		log.Fatal(err)
	}
	values := make([]float64, 10_000)
	mc.NewStream(1, 0).Normals(values) // only their ranks matter
	strikes, err := deform.Sample(values, nil, deform.Target{Smile: smile, Forward: 100, Buckets: deform.Buckets{Equal: 4}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.9f, exact at strikes %.1f\n", stat.Mean(values, nil), strikes)
	// Output: mean 100.000000000, exact at strikes [0.0 74.6 96.9 121.9]
}

func ExampleProcess() {
	process := deform.Process{Base: sde.Black{Vol: 0.25}, Market: cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}}
	calls, err := mc.Run(context.Background(), process, mc.Grid(2, 1), mc.European{Forward: 100, Strikes: []float64{100}}, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", calls[0].Value) // the truth is 14.049
	// Output: 14.049
}
