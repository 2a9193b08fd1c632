package exact_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/exact"
)

func ExampleAsian() {
	option := exact.Asian{Spot: 100, Rate: 0.05, Vol: 0.3, Final: 0.6, Integral: 0.4, Option: market.Option{Strike: 100, Expiry: 1}}
	price, err := option.Price(context.Background(), exact.Rejection, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(price)
	// Output: 11.523 ± 0.074
}

func ExampleEstimator() {
	option := exact.Asian{Spot: 100, Rate: 0.05, Vol: 0.3, Final: 0.6, Integral: 0.4, Option: market.Option{Strike: 100, Expiry: 1}}
	option.Estimator = exact.Estimator{Count: distuv.Poisson{Lambda: 2}}
	price, err := option.Price(context.Background(), exact.Poisson, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(price)
	// Output: 11.350 ± 0.088
}
