package main

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/examples/internal/folder"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

func runJSON(t *testing.T, args ...string) (r report, err error) {
	var out bytes.Buffer
	err = run(t.Context(), append([]string{"-json", "-paths", "2048"}, args...), &out)
	if err == nil {
		err = json.Unmarshal(out.Bytes(), &r)
	}
	return r, err
}

// write returns the flags of a folder with some files.
func write(t *testing.T, files map[string]string) []string {
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return []string{"-dir", dir, "-date", "2025-06-16"}
}

// edited returns the synthetic files, with one change.
func edited(file, old, replacement string) map[string]string {
	files := map[string]string{}
	for _, name := range folder.Files[:4] {
		files[name] = string(testkit.Must(fs.ReadFile(folder.Synthetic(), name)))
	}
	files[file] = strings.Replace(files[file], old, replacement, 1)
	return files
}

func TestSyntheticBookIsClean(t *testing.T) {
	var text bytes.Buffer
	plot := filepath.Join(t.TempDir(), "book.svg")
	if err := run(t.Context(), []string{"-paths", "2048", "-plot", plot, "-threshold", "0", "-mpor", "14"}, &text); err != nil {
		t.Fatal(err)
	}
	if got := text.String(); !strings.HasPrefix(got, "CVA ") || strings.Contains(got, "Warning") || !strings.Contains(got, "GBP cross") {
		t.Error(got)
	}
	testkit.Must(os.Stat(plot))
}

// With rates that follow their curves, the exposure of an FX forward is an option's price.
func TestNettingSetsMatchBlacksFormula(t *testing.T) {
	args := write(t, map[string]string{
		"curves.csv":         "date,USD,EUR\n2029-06-15,0.8,0.9\n",
		"default_curves.csv": "date,counterparty_survival,own_survival,recovery_both\n2029-06-15,0.9,0.95,0.4\n",
		"model.csv": "factor,parameter,until_time,value\nEUR,reversion,,0\nEUR,alpha,,0\nUSD,reversion,,0\nUSD,alpha,,0\n" +
			"USDEUR,spot,,0.9\nUSDEUR,sigma,,10%\n",
		"dates.csv": "date\n2026-06-16\n",
		"flows.csv": "netting_set;trade;currency;kind;pay_date;signed_notional\na;1;USD;amount;15.06.2029;100\n" +
			"b;2;EUR;amount;15.06.2029;10,5\na;1;EUR;amount;15.06.2029;-80\na;0;EUR;amount;16.06.2025;999\n",
	})
	r := testkit.Must(runJSON(t, append(args, "-paths", "200000")...))
	option := 0.9 * testkit.Must(market.Option{Strike: 80, Expiry: 1}.Black(80, 0.1))
	theirLoss, ourLoss := 0.6*(1-math.Pow(0.9, 0.25)), 0.6*(1-math.Pow(0.95, 0.25))
	testkit.Near(t, "value", r.Value, 9.45, 1e-9)
	testkit.Near(t, "CVA", r.CVA, theirLoss*(option+9.45), 4*r.CVAStdErr)
	testkit.Near(t, "DVA", r.DVA, ourLoss*option, 4*r.DVAStdErr)
	if len(r.Sets) != 2 || r.Currency != "EUR" || !strings.Contains(strings.Join(r.Warnings, ""), "dates.csv") {
		t.Errorf("got %+v", r)
	}
}

func TestTradeValuesAreTheEngines(t *testing.T) {
	r := testkit.Must(runJSON(t))
	today := r.Sets[0].Profile[0]
	testkit.Relative(t, "value", r.Value, today.EPE-today.ENE, 1e-9)
}

func TestFaultsAreRefusedWithFileAndLine(t *testing.T) {
	for _, c := range []struct{ file, old, replacement, want string }{
		{"flows.csv", "EUR-6M,2025-09-10", "EUR-9M,2025-09-10", `flows.csv:13: index is "EUR-9M"`},
		{"flows.csv", "0.0235", "", "flows.csv:12: the fixing of 2025-03-10 is missing"},
		{"flows.csv", "0.026", "2.6", "flows.csv:3: rate"},
		{"flows.csv", "1.013889", "365", "flows.csv:3: accrual"},
		{"flows.csv", "USD,amount", "JPY,amount", `currency is "JPY"`},
		{"flows.csv", "USD-3M", "EUR-6M", "the flow's own currency"},
		{"flows.csv", "EUR,fixed", "EUR,cap", "flows.csv:3: type"},
		{"model.csv", "EUR:USD,correlation,,0.55", "EUR:USD,correlation,,55", "model.csv:17: value"},
		{"model.csv", "EUR:USD,correlation,,0.55", "EUR:USD,correlation,,-0.9", "model.csv:17: the correlation of EUR and USD"},
		{"flows.csv", "fixing_date\nEUR receiver,EUR,fixed,2026-03-12,2025-03-12,2026-03-12,1.013889,10000000,0.026,,",
			"fixing_date,pay_receive\na,EUR,amount,2026-03-12,,,,1,,,,Pay", "flows.csv:3: signed notional"},
		{"model.csv", "EUR:GBP", "EUR:CHF", "model.csv:18: the correlation"},
		{"model.csv", "GBP,alpha,10,0.01\n", "", "needs a reversion and an alpha for GBP"},
		{"model.csv", "GBPEUR,spot", "EURGBP,spot", "model.csv:15: factor"},
		{"model.csv", "EUR,alpha,5", "EUR,alpha,1", "model.csv:5: until time"},
		{"curves.csv", "2025-09-16,0.", "2025-09-16,0.0", "curves.csv:3: the value of EUR"},
		{"curves.csv", "2025-12-16", "2025-08-16", "curves.csv:4: date"},
		{"default_curves.csv", "0.4\n", "40\n", "default_curves.csv:3: recovery"},
		{"dates.csv", "", "date\n2020-01-01\n", "dates.csv:2: date"},
	} {
		_, err := runJSON(t, write(t, edited(c.file, c.old, c.replacement))...)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestDoubtsAreFlagged(t *testing.T) {
	for _, c := range []struct{ file, old, replacement, want string }{
		{"flows.csv", "fixing_date", "fixing_date,gearing", "gearing"},
		{"flows.csv", "USD,amount,2027", "USD,amount,2057", "extrapolated"},
		{"flows.csv", ",,EUR-6M", ",0.001,EUR-6M", "before its fixing date"},
		{"flows.csv", "USD forward,USD", "#T-1001,USD", "skipped as a comment"},
		{"curves.csv", "funding_lend", "funding_lent", "funding_lent"},
	} {
		r, err := runJSON(t, write(t, edited(c.file, c.old, c.replacement))...)
		if !strings.Contains(strings.Join(r.Warnings, ""), c.want) {
			t.Errorf("%+v: got %v, %v", c, r.Warnings, err)
		}
	}
}
