package xva_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

func referenceJob(t testing.TB, row testkit.Row) xva.Job {
	var process mc.Process
	switch p := row.Floats("parameters"); row["model"] {
	case "black":
		process = sde.Black{Vol: p[0]}
	case "heston":
		process = heston.Model{V0: p[0], Kappa: p[1], Theta: p[2], Xi: p[3], Rho: p[4]}
	case "cev":
		process = cev.Model{Forward: row.Float("spot"), Sigma: p[0], Beta: p[1]}
	default:
		t.Fatalf("no model %q", row["model"])
	}
	job := xva.Job{
		Assets: []xva.Asset{{
			Forward: market.FlatForward{Spot: row.Float("spot"), Rate: row.Float("rate"), Dividend: row.Float("dividend")},
			Process: process,
		}},
		Discount:     market.FlatRate(row.Float("rate")),
		Collateral:   xva.Collateral{Theirs: &xva.Terms{Threshold: row.Float("threshold")}},
		Counterparty: credit.Name{Curve: credit.FlatHazard(row.Float("hazard")), Recovery: row.Float("recovery")},
		Dates:        mc.Grid(row.Float("horizon"), int(row.Float("dates"))),
	}
	file := "id,type,strike,expiry,quantity\n," + strings.NewReplacer(":", ",", " ", "\n,").Replace(row["trades"])
	for _, record := range testkit.Must(trade.Read(strings.NewReader(file), "", time.Time{})) {
		job.Trades = append(job.Trades, record.Trade)
	}
	return job
}

func TestReferenceCVA(t *testing.T) {
	testkit.Slow(t)
	for i, row := range testkit.Reference(t, "cva.csv") {
		for _, always := range []bool{false, true} {
			t.Run(fmt.Sprintf("row %d, %s, regression %v", i+1, row["model"], always), func(t *testing.T) {
				if always && i%2 == 1 {
					testkit.Long(t)
				}
				job, want := referenceJob(t, row), row.Float("cva")
				tolerance := row.Float("rel_tol") * want
				job.Regression.Always = always
				if always {
					tolerance = max(tolerance, 0.01*want)
				}
				// A pilot run sizes the real one, for an error of a third of the tolerance.
				pilot := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Seed: 1})).CVA
				paths := mc.DefaultPaths * max(math.Pow(3*pilot.StdErr/tolerance, 2), 1)
				got := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: int(paths), Seed: 2})).CVA
				if got.StdErr > tolerance/2 { // the pilot's own is noisy, where it comes from a few fits
					paths *= 4
					got = testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: int(paths), Seed: 2})).CVA
				}
				t.Logf("%v from %.0f paths; reference %v", got, paths, want)
				testkit.Near(t, "standard error", got.StdErr, 0, tolerance/2)
				testkit.Near(t, "CVA", got.Value, want, tolerance+4*got.StdErr)
			})
		}
	}
}

// swapBook is the job of swap_book.csv.
func swapBook(trades, stride int, rates sde.HullWhite, rate float64) xva.Job {
	job := xva.Job{
		Discount:     market.FlatRate(rate),
		Rates:        rates,
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(30, 120),
	}
	fixing := 0.03
	for i := range trades {
		swap := trade.Swap{Start: -2, Fixing: &fixing}
		swap.Notional, swap.FixedRate, swap.Maturity = testkit.SwapTerms(i, stride)
		job.Trades = append(job.Trades, swap)
	}
	return job
}

func TestReferenceSwapBook(t *testing.T) {
	testkit.Slow(t)
	for _, row := range testkit.Reference(t, "swap_book.csv") {
		rates := sde.HullWhite{Reversion: row.Float("reversion"), Vol: row.Float("vol")}
		job := swapBook(int(row.Float("trades")), int(row.Float("stride")), rates, row.Float("rate"))
		r := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 18, Sampling: mc.Sobol}))
		for column, got := range map[string]mc.Estimate{
			"epe_1y": r.Profile[4].EPE, "epe_10y": r.Profile[40].EPE, "epe_25y": r.Profile[100].EPE, "cva": r.CVA,
		} {
			what, want := row["trades"]+" trades, "+column, row.Float(column)
			tolerance := row.Float("rel_tol") * want
			t.Logf("%s: %v; reference %v", what, got, want)
			testkit.Near(t, what+": standard error", got.StdErr, 0, tolerance/2)
			testkit.Near(t, what, got.Value, want, tolerance+4*got.StdErr)
		}
	}
}
