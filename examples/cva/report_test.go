package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

func TestReportComesInTheReadersOrder(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), strings.Fields("-date 2030-01-02 -model black -paths 4096"), &out); err != nil {
		t.Fatal(err)
	}
	text := "\n" + out.String()
	if !strings.HasPrefix(text, "\nCVA ") || strings.Count(text, "Collateral") != 1 {
		t.Errorf("the CVA is not first, or there is a column of zeros:%s", text)
	}
	for _, part := range []string{"\nWarning", "2030-01-02", "\nRecovery", "standard CDS", "Model vol", "Share, %", "PFE 95%", "2033-01-01"} {
		_, rest, found := strings.Cut(text, part)
		if !found {
			t.Fatalf("no %q in%s", part, text)
		}
		text = rest
	}
}

func TestValuesAreExactAndSharesAddUp(t *testing.T) {
	quotes := tempFile(t, "expiry,strike,vol\n1,100,0.2\n2,100,0.2")
	trades := tempFile(t, "type,strike,expiry,quantity\nput,100,1.5,3\nforward,90,2,1")
	r := runJSON(t, "-quotes", quotes, "-trades", trades, "-spot", "100", "-rate", "0", "-model", "black", "-paths", "4096")
	put := testkit.Must(market.Option{Strike: 100, Expiry: 1.5, Put: true}.Black(100, 0.2))
	testkit.Relative(t, "the put", r.Book[0].Value, 3*put, 1e-12)
	testkit.Relative(t, "the book", r.Value, 3*put+10, 1e-12)
	testkit.Near(t, "shares", *r.Book[0].Share+*r.Book[1].Share, 1, 1e-9)
}

func TestJSONKeepsTheKeysOfVersionOne(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), strings.Fields("-json -model black -paths 4096"), &out); err != nil {
		t.Fatal(err)
	}
	var object map[string]json.RawMessage
	if err := json.Unmarshal([]byte(out.String()), &object); err != nil {
		t.Fatal(err)
	}
	const keys = `version cva cva_stderr value value_stderr effective_epe pfe_quantile default_probability model parameters
		fit_rms_vol quotes_used quotes_left_out trades paths seed notes profile`
	for _, key := range strings.Fields(keys) {
		if object[key] == nil {
			t.Errorf("no %q", key)
		}
	}
}
