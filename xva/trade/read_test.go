package trade_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/xva/trade"
)

const header = "id,type,strike,expiry,quantity\n"

var today = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func TestRead(t *testing.T) {
	got := testkit.Must(trade.Read(strings.NewReader(header+"a,Forward,0,2031-01-01,-2\n\n\"b,1\",P,90,0.5,3\n"), "X", today))
	want := []trade.Record{
		{ID: "a", Line: 2, Expiry: 1, Trade: trade.Forward{Asset: "X", Expiry: 1, Quantity: -2}},
		{ID: "b,1", Line: 4, Expiry: 0.5, Trade: trade.Put{Asset: "X", Strike: 90, Expiry: 0.5, Quantity: 3}},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

var badRows = map[string]string{
	"line 2: type":     "a,swap,1,1,1",
	"line 2: strike":   "a,call,-1,1,1",
	"line 2: quantity": "a,call,1,1",
	"valuation date":   "a,call,1,2029-12-31,1",
	"also on line 2":   "a,call,1,1,1\na,put,1,1,1",
}

func TestReadNamesTheFault(t *testing.T) {
	for cause, rows := range badRows {
		_, err := trade.Read(strings.NewReader(header+rows), "X", today)
		testkit.Invalid(t, err, cause)
	}
}

func FuzzRead(f *testing.F) {
	for _, rows := range badRows {
		f.Add(header + rows)
	}
	f.Fuzz(func(t *testing.T, text string) {
		records, err := trade.Read(strings.NewReader(text), "X", today)
		if err != nil {
			testkit.Invalid(t, err, "")
		} else if records[0].Trade == nil || !(records[0].Expiry >= 0) {
			t.Errorf("read %v", records[0])
		}
	})
}

func TestSidesAndMultipliersAreApplied(t *testing.T) {
	want := trade.Put{Strike: 90, Expiry: 1, Quantity: -300}
	for _, text := range []string{
		"Put/Call,Strike Price,Expiration,B/S,Qty\nP,90,1Y,Sell,300",
		"type,strike,expiry,direction,contracts,contract size\nput,90,12M,short,-3,100\nTotal,,,,-3,",
		"type,strike,expiry,quantity\n# put,80,1,5\nShort Put,90,1,300",
		"type,strike,expiry,quantity,instruction\nput,90,1,300,Sell to Open",
		"symbol,position,multiplier\nXYZ310101P00090000,-3,100",
	} {
		book, err := trade.ReadBook(strings.NewReader(text), "", today)
		if err != nil || len(book.Records) != 1 || book.Records[0].Trade != want || book.Warnings != nil {
			t.Errorf("%q: got %v, %v", text, book, err)
		}
	}
}

func TestColumnsThatChangeTheMeaningAreRefused(t *testing.T) {
	for column, values := range map[string][2]string{
		"Cpty": {"A", "B"}, "Netting Set": {"1", "2"}, "Underlying": {"SPX", "NDX"}, "Currency": {"USD", "JPY"},
		"exercise style": {"European", "American"}, "side": {"buy", "hold"}, "barrier": {"", "120"},
		"status": {"Cancelled", "Cancelled"},
	} {
		text := "type,strike,expiry,quantity," + column + "\ncall,90,1,1," + values[0] + "\ncall,90,1,1," + values[1]
		_, err := trade.Read(strings.NewReader(text), "", today)
		testkit.Invalid(t, err, column)
	}
}

func TestWhatSeemsToMatterIsNotPassedOverInSilence(t *testing.T) {
	for cause, text := range map[string]string{
		"line 2 starts with #": header + "#1001,call,90,1,1\n1002,call,90,1,1",
		"Legal Entity":         "type,strike,expiry,quantity,Legal Entity\ncall,90,1,1,A\ncall,90,1,1,B",
		"Way":                  "type,strike,expiry,quantity,Way\ncall,90,1,1,S",
		"KO Level":             "type,strike,expiry,quantity,KO Level\ncall,90,1,1,120",
		"its tenor":            "trade date,type,strike,tenor,quantity\n2029-03-01,call,90,2Y,1",
		"June 3, 2029":         "Positions on June 3, 2029\n" + header + "a,call,90,1,1",
	} {
		book, err := trade.ReadBook(strings.NewReader(text), "", today)
		if err != nil || len(book.Warnings) != 1 || !strings.Contains(book.Warnings[0].Cause, cause) {
			t.Errorf("got %v, %v; want %q", book.Warnings, err, cause)
		}
	}
}
