package credit_test

import (
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
)

func TestQuotesAreTakenBetweenBidAndAsk(t *testing.T) {
	q := testkit.Must(credit.ReadCDS(strings.NewReader("tenor,bid,ask,spread\n5Y,95bp,105bp,10bp")))[0]
	testkit.Near(t, "spread", q.Spread, 0.01, 1e-15)
	q = testkit.Must(credit.ReadCDS(strings.NewReader("tenor,Upfront Bid (%),Upfront Ask (%),coupon (bp)\n5Y,2,3,500")))[0]
	testkit.Near(t, "upfront", q.Upfront, 0.025, 1e-15)
}

func TestImplausibleQuotesAreFlagged(t *testing.T) {
	for cause, text := range map[string]string{
		"0.01 bp":     "tenor,spread (bp)\n5,0.01",
		"leaps":       "tenor,spread\n3,150bp\n5,2000bp",
		"45 points":   "tenor,upfront,coupon\n5,0.45,100bp",
		"0.25%":       "tenor,spread,Recovery (%)\n5,0.01,0.25",
		"LGD":         "tenor,spread,LGD\n5,0.01,0.75",
		"tenor unit":  "tenor,tenor unit,spread\n6,M,0.01",
		"spreads in ": "CDS spreads in %\ntenor,spread\n5,0.12",
		"flat curve":  "tenor,quoted spread\n5,0.01",
	} {
		file, err := credit.ReadCDSFile(strings.NewReader(text), time.Time{})
		if err != nil || len(file.Warnings) != 1 || !strings.Contains(file.Warnings[0].Cause, cause) {
			t.Errorf("got %v, %v; want %q", file.Warnings, err, cause)
		}
	}
}
