package market_test

import (
	"cmp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

var today = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// readSorted returns a file's quotes by expiry and strike, calls first, and without their lines.
func readSorted(text string) ([]market.Quote, error) {
	quotes, err := market.ReadQuotes(strings.NewReader(text), today)
	for i := range quotes {
		quotes[i].Line = 0
	}
	side := map[bool]int{true: 1}
	slices.SortFunc(quotes, func(a, b market.Quote) int {
		return cmp.Or(cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Strike, b.Strike), side[a.Put]-side[b.Put])
	})
	return quotes, err
}

func TestLayoutsOfPremiumsAgree(t *testing.T) {
	want := []market.Quote{
		{Option: market.Option{Strike: 97.5, Expiry: 1}, Bid: 8, Ask: 9},
		{Option: market.Option{Strike: 97.5, Expiry: 1, Put: true}, Ask: 4},
	}
	for name, text := range map[string]string{
		"sides by name":   "Expiry,Call Bid,Call Ask,Strike,Put Bid,Put Ask\n1Y,8,9,97.5,--,4",
		"sides by suffix": "dte,strike,ask_p,bid_p,ask_c,bid_c\n365,97.5,4,NaN,9,8",
		"sides by order":  "Expiration,Bid,Ask,Strike,Bid,Ask\n\"Wed, Jan 1, 2031\",8,9,97.5,N/A,4\nTotal,8,9,,,4",
		"puts first":      ",Puts,,,Calls\nExpiration,Bid,Ask,Strike,Bid,Ask\n2031-01-01,0,4,97.5,8,9",
		"a data frame":    "expiry,bid,ask,strike,bid.1,ask.1\n1,8,9,97.5,,4",
		"OCC symbols":     "contractSymbol,bid,ask\nSPXW310101C00097500,8,9\n# a, comment\nSPX   310101P00097500,0,4",
		"short symbols":   "Symbol,Bid,Ask\n.XYZ310101C97.5,8,9\n.XYZ310101P97.5,0,4\n.XYZ1310101P97.5,1,2",
		"coin symbols":    "instrument_name,best_bid_price,best_ask_price\nXYZ-1JAN31-97.5-C,8,9\nXYZ-1JAN31-97.5-P,null,4",
		"a heading":       "Expiry Date,Bid,Ask,Strike,Bid,Ask\n\"January 1, 2031\",,,,,\nJan 1,8,9,97.5,-1,4",
		"merged cells":    "expiry,strike,type,bid,ask\n1,97.5,C,8,9\n,97.5,P,0,4",
		"two quote dates": "date,expiry,strike,cp,bid,ask\n2029-12-31,1,97.5,C,1,2\n2030-01-01,1,97.5,C,8,9\n2030-01-01,1,97.5,P,0,4",
	} {
		if got, err := readSorted(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestMatricesOfVolatilitiesAgree(t *testing.T) {
	want := testkit.Must(readSorted("expiry,strike,vol\n0.5,90,0.25\n0.5,110,0.2\n1,90,0.24\n1,110,0.21"))
	for _, text := range []string{
		"strike,6M,1Y\n90,0.25,0.24\n110,0.2,0.21",
		"expiry,90,110\n0.5,25%,20%\n2031-01-01,24%,21%",
		",90,110\n6M,0.25,0.2\n1Y,0.24,0.21",
	} {
		if got, err := readSorted(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestColumnsThatChangeTheMeaningAreRefusedByName(t *testing.T) {
	for column, values := range map[string][2]string{
		"Ticker": {"AAA", "BBB"}, "Ccy": {"USD", "EUR"}, "Contract Size": {"10", "100"}, "Quote Date": {"2029-06-01", "2029-06-02"},
	} {
		_, err := readSorted("expiry,strike,vol," + column + "\n1,90,0.2," + values[0] + "\n1,95,0.2," + values[1])
		testkit.Invalid(t, err, column)
	}
	_, err := readSorted("Moneyness,6M,1Y\n90,0.25,0.24")
	testkit.Invalid(t, err, "moneyness")
	_, err = readSorted("Call Bid,Call Ask,Put Bid,Put Ask\n1,2,3,4")
	testkit.Invalid(t, err, "expiry; strike missing, in a file with calls and puts side by side")
}

func TestHugeRowsAreRefusedInLittleMemory(t *testing.T) {
	const header = "expiry,strike,vol\n"
	for _, row := range []string{strings.Repeat(",", 60e6), "1,100," + strings.Repeat("1", 30e6)} {
		text := header + row
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := readSorted(text)
		runtime.ReadMemStats(&after)
		testkit.Invalid(t, err, "line 2")
		testkit.Near(t, "megabytes", float64(after.TotalAlloc-before.TotalAlloc)/1e6, 0, 10)
	}
}
