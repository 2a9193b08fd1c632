package trade_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

func ExampleRead() {
	const file = "id,type,strike,expiry,quantity\nhedge,put,90,18M,-500\n"
	records, err := trade.Read(strings.NewReader(file), "SPX", time.Time{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %#v\n", records[0].ID, records[0].Trade)
	// Output: hedge: trade.Put{Asset:"SPX", Strike:90, Expiry:1.5, Quantity:-500}
}

func ExampleSwap() {
	job := xva.Job{
		Discount:     market.FlatRate(0.03),
		Rates:        sde.HullWhite{Reversion: 0.05, Vol: 0.01},
		Trades:       []xva.Trade{trade.Swap{Notional: 1e6, FixedRate: 0.03, Maturity: 10}},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(10, 40),
	}
	result, err := xva.Compute(context.Background(), job, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.CVA)
	// Output: 2262.9 ± 9.3
}
