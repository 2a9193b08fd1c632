package market_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/riskmc/riskmc/market"
)

func ExampleOption_BlackVol() {
	vol, err := market.Option{Strike: 110, Expiry: 2}.BlackVol(100, 7.5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", vol)
	// Output: 0.200583
}

func ExampleFitSurface() {
	const file = `expiry,strike,type,bid,ask
1,90,call,14.1,14.4
1,90,put,3.4,3.6
1,110,call,3.6,3.8
1,110,put,12.2,12.5`
	quotes, err := market.ReadQuotes(strings.NewReader(file), time.Time{})
	if err != nil {
		log.Fatal(err)
	}
	chain, err := market.NewChain(quotes, nil, nil) // both curves from put-call parity
	if err != nil {
		log.Fatal(err)
	}
	surface, err := market.FitSurface(context.Background(), chain)
	if err != nil {
		log.Fatal(err)
	}
	smile, err := surface.Smile(0.5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("forward %.2f, %d quotes missed, median level %.2f\n", chain.Forward.Forward(1), len(surface.Misses()), smile.Quantile(0.5))
	// Output: forward 101.08, 0 quotes missed, median level 1.01
}

func ExampleReadQuoteFile() {
	const text = `Calls,Bid,Ask,Volume,Puts,Bid,Ask,Volume
XYZ310117C00090000,14.1,14.4,12,XYZ310117P00090000,3.4,3.6,40
XYZ310117C00110000,3.6,3.8,85,XYZ310117P00110000,12.2,12.5,3`
	file, err := market.ReadQuoteFile(strings.NewReader(text), time.Date(2030, 1, 17, 0, 0, 0, 0, time.UTC))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d quotes on %s, with %s; ignored: %v\n", len(file.Quotes), file.Source.Name, file.Source.Layout, file.Source.Ignored)
	chain, err := market.NewChain(file.Quotes, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	discountError, _ := chain.Uncertainty(1)
	fmt.Printf("discount factor %.2f ± %.2f, %d warnings\n", chain.Discount.Discount(1), discountError, len(chain.Warnings))
	// Output:
	// 4 quotes on XYZ, with calls and puts side by side; ignored: [Volume]
	// discount factor 0.97 ± 0.01, 0 warnings
}
