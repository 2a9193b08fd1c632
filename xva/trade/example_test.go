package trade_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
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

// A cross-currency swap that receives an overnight dollar rate and pays fixed euros.
func ExampleDatedSwap() {
	today := time.Date(2025, time.June, 16, 0, 0, 0, 0, time.UTC)
	schedule := dates.Schedule{Start: today, End: today.AddDate(10, 0, 0), Tenor: dates.Tenor{Months: 12}, DayCount: dates.Act360}
	swap, err := trade.DatedSwap{Legs: []trade.Leg{
		{Currency: "USD", Schedule: schedule, Notional: 1e6, Index: &trade.Index{Name: "SOFR", Overnight: true}, FinalExchange: true},
		{Currency: "EUR", Schedule: schedule, Notional: -8.7e5, Rate: 0.025, FinalExchange: true},
	}}.Resolve(today)
	if err != nil {
		log.Fatal(err)
	}
	job := xva.Job{
		Currency: "EUR", Discount: market.FlatRate(0.025), Rates: sde.HullWhite{Reversion: 0.03, Vol: 0.008},
		Currencies: []xva.Currency{{
			Name: "USD", Spot: 0.87, Discount: market.FlatRate(0.041),
			FX: sde.Black{Vol: 0.08}, Rates: sde.HullWhite{Reversion: 0.03, Vol: 0.01},
		}},
		Indexes:      []xva.Index{{Name: "SOFR", Currency: "USD", Curve: market.FlatRate(0.04)}},
		Correlations: []xva.Correlation{{A: xva.RatesOf("EUR"), B: xva.RatesOf("USD"), Value: 0.5}},
		Trades:       []xva.Trade{swap},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
	}
	result, err := xva.Compute(context.Background(), job, mc.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.CVA)
	// Output: 3668 ± 26
}
