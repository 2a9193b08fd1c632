package rates_test

import (
	"fmt"
	"log"
	"time"

	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/market/rates"
)

func ExampleBootstrap() {
	today := time.Date(2025, time.June, 16, 0, 0, 0, 0, time.UTC)
	quotes := []rates.Quote{{Swap: rates.Deposit(0, 0.5, 0.507), Rate: 0.02}}
	for years, par := range map[int]float64{2: 0.021, 5: 0.024, 10: 0.027} {
		fixed := dates.Schedule{Start: today, End: today.AddDate(years, 0, 0), Tenor: dates.Tenor{Months: 12}, DayCount: dates.Thirty360}
		floating := fixed
		floating.Tenor, floating.DayCount = dates.Tenor{Months: 6}, dates.Act360
		swap, err := rates.NewSwap(today, fixed, floating)
		if err != nil {
			log.Fatal(err)
		}
		quotes = append(quotes, rates.Quote{Swap: swap, Rate: par})
	}
	curve, err := rates.Bootstrap(quotes, rates.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", curve.Discount(10))
	// Output: 0.764
}
