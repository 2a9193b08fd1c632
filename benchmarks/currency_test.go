package benchmarks

import (
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// currencyBook has dated two-curve swaps of up to 30 years in five currencies, and the process of its paths.
func currencyBook(trades int) (xva.Job, mc.Process) {
	job, names := swapBook(0), []string{"EUR", "USD", "GBP", "JPY", "CHF"}
	rates := sde.LGM{Reversion: 0.03, Times: []float64{2, 5, 10, 30}, Alphas: []float64{0.008, 0.009, 0.01, 0.011}}
	job.Currency, job.Rates = names[0], rates
	joint := mc.Joint{Processes: []mc.Process{rates}, Foreign: map[int]int{}}
	for i, name := range names {
		job.Indexes = append(job.Indexes, xva.Index{Name: name + "-6M", Currency: name, Curve: pillars(0.032)})
		if i > 0 {
			fx := sde.Black{Vol: 0.1}
			job.Currencies = append(job.Currencies, xva.Currency{Name: name, Spot: 1, Discount: pillars(0.03), FX: fx, Rates: rates})
			joint.Processes, joint.Foreign[2*i] = append(joint.Processes, fx, rates), 2*i-1
		}
	}
	job.Discount = pillars(0.03)

	// The rates, which have the even rows, are correlated with each other.
	correlation := mat.NewSymDense(len(joint.Processes), nil)
	for i := range joint.Processes {
		correlation.SetSym(i, i, 1)
		for other := 0; i%2 == 0 && other < i; other += 2 {
			correlation.SetSym(i, other, 0.3)
		}
	}
	job.Correlation, joint.Correlation = correlation, correlation

	today := time.Date(2025, time.June, 16, 0, 0, 0, 0, time.UTC)
	for i := range trades {
		notional, fixedRate, maturity := testkit.SwapTerms(i, 7919)
		name := names[i%len(names)]
		fixed := dates.Schedule{
			Start: today.AddDate(0, 0, 2), End: today.AddDate(0, 0, 10+int(364*maturity)), Tenor: dates.Tenor{Months: 12}, DayCount: dates.Thirty360,
		}
		floating := fixed
		floating.Tenor, floating.DayCount = dates.Tenor{Months: 6}, dates.Act360
		job.Trades = append(job.Trades, testkit.Must(trade.DatedSwap{Legs: []trade.Leg{
			{Currency: name, Schedule: fixed, Notional: -notional, Rate: fixedRate},
			{Currency: name, Schedule: floating, Notional: notional, Index: &trade.Index{Name: name + "-6M", FixingLag: 2}},
		}}.Resolve(today)))
	}
	return job, joint
}

// pillars returns a flat curve with a point for each of 30 years.
func pillars(rate market.FlatRate) market.DiscountCurve {
	times := mc.Grid(30, 30).Dates
	var factors []float64
	for _, t := range times {
		factors = append(factors, rate.Discount(t))
	}
	return testkit.Must(market.NewDiscountCurve(times, factors))
}

// The target is 10 times the paths, in 400 MB.
func BenchmarkCurrencyBook(b *testing.B) {
	job, process := currencyBook(10_000)
	againstPaths(b, job, process, 100_000)
}
