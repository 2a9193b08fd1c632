package credit_test

import (
	"fmt"
	"log"
	"strings"
	"time"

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

func ExampleBootstrapStandard() {
	const text = `tenor,spread,upfront,coupon
1Y,90bp,,
5Y,,3.7%,100bp`
	today := time.Date(2026, 5, 14, 0, 0, 0, 0, time.UTC)
	file, err := credit.ReadCDSFile(strings.NewReader(text), today)
	if err != nil {
		log.Fatal(err)
	}
	curve, err := credit.BootstrapStandard(file.Quotes, 0.4, market.FlatRate(0.03), today)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.3f\n", credit.StandardMaturity(today, 5).Format(time.DateOnly), curve.Survival(5))
	// Output: 2031-06-20: 0.855
}
