package cev_test

import (
	"fmt"
	"log"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/market"
)

func ExampleModel() {
	model := cev.Model{Forward: 0.07, Sigma: 0.4, Beta: 0.5}
	price, err := model.Price(market.Option{Strike: 0.07, Expiry: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("call %.6f, absorbed %.4f\n", price, model.At(2).MassAtZero())
	// Output: call 0.049066, absorbed 0.6456
}

func ExampleNoncentralChiSquared() {
	law := cev.NoncentralChiSquared{K: 2, Lambda: 1000}
	fmt.Printf("%.6g %.6g\n", law.Survival(2000), law.Quantile(0.001))
	// Output: 1.99653e-39 815.056
}
