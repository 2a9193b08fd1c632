package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
)

func runJSON(t *testing.T, args ...string) (r report) {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), append(args, "-json"), &out); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal([]byte(out.String()), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func tempFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "input.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestLongCallLosesItsQuotedPrice(t *testing.T) {
	quotes := string(testkit.Must(synthetic.ReadFile("synthetic/quotes.csv")))
	_, quote, _ := strings.Cut(quotes, "\n2,110,call,")
	var spread [2]float64
	if err := json.Unmarshal([]byte("["+quote[:strings.Index(quote, "\n")]+"]"), &spread); err != nil {
		t.Fatal(err)
	}
	trades := tempFile(t, "id,type,strike,expiry,quantity\nx,call,110,2031-01-01,1")
	for _, model := range []string{"heston", "bass", "deform", "clv"} {
		r := runJSON(t, "-trades", trades, "-date", "2029-01-01", "-model", model, "-recovery", "0.25", "-dates", "20")
		loss := 0.75 * r.Default
		testkit.Near(t, model, r.CVA, loss*(spread[0]+spread[1])/2, loss*(spread[1]-spread[0])/2+4*r.CVAStdErr)
		counted := r.QuotesUsed
		for _, n := range r.QuotesLeftOut {
			counted += n
		}
		testkit.Near(t, "quotes counted", float64(counted), float64(strings.Count(quotes, "\n")-2), 0)
	}
}

func TestCollateralFlagsTakeEffect(t *testing.T) {
	cva := func(args ...string) float64 {
		return runJSON(t, append(args, "-model", "black", "-paths", "4096")...).CVA
	}
	bare, lagged := cva(), cva("-threshold", "0", "-own-threshold", "0", "-mpor", "14")
	if full := cva("-threshold", "0"); full != 0 || !(0 < lagged && lagged < bare/2) {
		t.Errorf("CVA %v bare, %v with a margin period, %v without", bare, lagged, full)
	}
	testkit.Near(t, "a transfer that never happens", cva("-threshold", "0", "-mta", "1e12", "-opening-balance", "900"),
		cva("-independent-amount", "900"), 1e-9)
}

func TestWarningsArePrinted(t *testing.T) {
	if r := runJSON(t, "-paths", "16384"); r.Warnings == nil || len(r.Warnings) > 0 {
		t.Errorf("with no flags, got the warnings %#v", r.Warnings)
	}
	args := []string{"-paths", "16384", "-dates", "2"}
	var out strings.Builder
	if err := run(t.Context(), args, &out); err != nil {
		t.Fatal(err)
	}
	warnings := runJSON(t, args...).Warnings
	if len(warnings) != 1 || !strings.HasSuffix(warnings[0], "leave out -dates") || !strings.Contains(out.String(), warnings[0]) {
		t.Errorf("got %q, and printed %s", warnings, out.String())
	}
}

func TestCallLessPutHasTheForwardsCVA(t *testing.T) {
	cva := func(trades string) float64 {
		file := tempFile(t, "id,type,strike,expiry,quantity\n"+trades)
		return runJSON(t, "-trades", file, "-threshold", "0", "-own-threshold", "0", "-mpor", "14", "-paths", "4096").CVA
	}
	testkit.Relative(t, "CVA", cva("a,call,105,1.5,1\nb,put,105,1.5,-1"), cva("a,forward,105,1.5,1"), 1e-9)
}

func TestEveryModelWritesEveryOutput(t *testing.T) {
	for model := range models {
		plot, csv := filepath.Join(t.TempDir(), "e.svg"), filepath.Join(t.TempDir(), "e.csv")
		var out strings.Builder
		if err := run(t.Context(), []string{"-model", model, "-paths", "8192", "-plot", plot, "-csv", csv}, &out); err != nil {
			t.Fatal(err)
		}
		for want, got := range map[string]string{
			"\nCVA by trade": out.String(),
			"<svg":           string(testkit.Must(os.ReadFile(plot))),
			"\n,3,":          string(testkit.Must(os.ReadFile(csv))),
		} {
			if !strings.Contains(got, want) {
				t.Errorf("%s: no %q in %q", model, want, got)
			}
		}
	}
}

func TestBadInputNamesFileLineAndCause(t *testing.T) {
	for want, args := range map[string][]string{
		"input.csv:3: tenor is 1":   {"-cds", tempFile(t, "tenor,spread\n1,0.01\n1,0.02")},
		"input.csv:2: type":         {"-trades", tempFile(t, "id,type,strike,expiry,quantity\na,swap,1,1,1")},
		"no valuation date":         {"-quotes", tempFile(t, "expiry,strike,vol\n2030-01-01,100,0.2")},
		"absent.csv":                {"-quotes", "absent.csv"},
		"-model is \"unknown\"":     {"-model", "unknown"},
		"YYYY-MM-DD":                {"-date", "1/2/2030"},
		"-recovery is 40":           {"-recovery", "40"},
		"use .png":                  {"-plot", "profile.doc"},
		"unexpected argument \"a\"": {"a"},
	} {
		if err := run(t.Context(), args, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}
