package dates_test

import (
	"fmt"
	"log"
	"time"

	"github.com/riskmc/riskmc/market/dates"
)

func ExampleSchedule() {
	schedule := dates.Schedule{
		Start:    time.Date(2025, time.March, 14, 0, 0, 0, 0, time.UTC),
		End:      time.Date(2026, time.May, 31, 0, 0, 0, 0, time.UTC),
		Tenor:    dates.Tenor{Months: 6},
		DayCount: dates.Act360,
	}
	periods, err := schedule.Periods()
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range periods {
		fmt.Printf("%s %.4f\n", p.Pay.Format(time.DateOnly), p.Accrual)
	}
	// Output:
	// 2025-05-30 0.2139
	// 2025-11-28 0.5056
	// 2026-05-29 0.5056
}
