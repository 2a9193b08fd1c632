package credit_test

import (
	"fmt"
	"log"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/market"
)

func ExampleBootstrap() {
	quotes := []credit.CDS{{Tenor: 1, Spread: 0.009}, {Tenor: 5, Spread: 0.018}}
	curve, err := credit.Bootstrap(quotes, 0.4, market.FlatRate(0.03))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", curve.Survival(5))
	// Output: 0.8591
}
