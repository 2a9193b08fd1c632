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
