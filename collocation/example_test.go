package collocation_test

import (
	"fmt"
	"log"
	"math"

	exprand "golang.org/x/exp/rand"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/mc"
)

func ExampleNew() {
	// Any CDF will do. This is the larger of two exponential draws.
	law := collocation.Law{
		CDF:     func(y float64) float64 { return math.Pow(1-math.Exp(-y), 2) },
		Support: &collocation.Interval{Lower: 0, Upper: math.Inf(1)},
	}
	sampler, err := collocation.New(law, collocation.Options{Tolerance: 1e-8})
	if err != nil {
		log.Fatal(err)
	}
	draws := make([]float64, 1_000_000)
	sampler.Fill(draws, mc.NewStream(1, 0))
	fmt.Printf("mean %.2f\n", stat.Mean(draws, nil))
	// Output: mean 1.50
}

func ExampleSampler_Monotone() {
	sampler, err := collocation.New(collocation.From(distuv.LogNormal{Mu: 1.5, Sigma: 0.37}), collocation.Options{})
	if err != nil {
		log.Fatal(err)
	}
	on, everywhere := sampler.Monotone()
	fmt.Printf("%v; only from %.1f standard deviations up\n", everywhere, on.Lower)
	// Output: false; only from -4.5 standard deviations up
}

// A source from golang.org/x/exp/rand works wherever one from math/rand/v2 does.
func ExampleSampler_Rand() {
	sampler, err := collocation.New(collocation.From(distuv.Gamma{Alpha: 5, Beta: 0.5}), collocation.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", sampler.Rand(exprand.NewSource(1)))
	// Output: 13.328
}
