package credit_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

func date(text string) time.Time { return testkit.Must(time.Parse(time.DateOnly, text)) }

// The default probabilities at one and five years are from QuantLib's ISDA engine, on either side of a roll.
func TestStandardContractsAgreeWithTheISDAModel(t *testing.T) {
	quotes := testkit.Must(credit.ReadCDS(strings.NewReader("1Y,3Y,5Y,7Y,10Y\n50bp,80bp,100bp,115bp,125bp")))
	for today, want := range map[string][2]float64{"2026-03-19": {0.010057, 0.084106}, "2026-03-23": {0.008381, 0.081105}} {
		curve := testkit.Must(credit.BootstrapStandard(quotes, 0.4, market.FlatRate(0.03), date(today)))
		testkit.Relative(t, today+", one year", 1-curve.Survival(1), want[0], 3e-4)
		testkit.Relative(t, today+", five years", 1-curve.Survival(5), want[1], 3e-4)
	}
}

func TestStandardMaturitiesRollTwiceAYear(t *testing.T) {
	for today, want := range map[string]string{
		"2026-03-19": "2030-12-20", "2026-03-20": "2031-06-20", "2026-09-19": "2031-06-20", "2026-09-20": "2031-12-20",
		"2026-12-31": "2031-12-20", "2027-01-01": "2031-12-20",
	} {
		if got := credit.StandardMaturity(date(today), 5); !got.Equal(date(want)) {
			t.Errorf("on %s: got %v; want %s", today, got, want)
		}
	}
}

// At a rate of 0, an upfront is the expected loss less the coupon for each day that is survived.
func TestUpfrontsGiveTheirHazardRate(t *testing.T) {
	today := date("2026-05-14")
	years := market.YearFraction(today, credit.StandardMaturity(today, 5))
	for _, hazard := range []float64{0.002, 0.03, 0.4} {
		for _, coupon := range []float64{0.01, 0.05} {
			upfront := -math.Expm1(-hazard*years) * (0.6 - coupon*365/360/hazard)
			text := fmt.Sprintf("maturity,upfront,coupon\n2031-06-20,%v,%v", upfront, coupon)
			file := testkit.Must(credit.ReadCDSFile(strings.NewReader(text), today))
			_, rates := testkit.Must(credit.BootstrapStandard(file.Quotes, 0.4, market.FlatRate(0), today)).Points()
			testkit.Relative(t, text, rates[0], hazard, 1e-3)
		}
	}
}

func TestFlatSpreadWithNextToNoSurvival(t *testing.T) {
	var quotes []credit.CDS
	for _, tenor := range []float64{0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30} {
		quotes = append(quotes, credit.CDS{Tenor: tenor, Spread: 0.9})
	}
	_, rates := testkit.Must(credit.Bootstrap(quotes, 0.75, market.FlatRate(0))).Points()
	for _, rate := range rates {
		testkit.Relative(t, "hazard rate", rate, 3.6, 1e-3)
	}
}

func TestCDSColumnsThatChangeTheMeaningAreRefused(t *testing.T) {
	for cause, text := range map[string]string{
		"Entity":           "Entity,tenor,spread\nA,1,0.01\nB,2,0.01",
		"Tier":             "Tier,tenor,spread\nSNRFOR,1,0.01\nSUBLT2,2,0.01",
		"line 3: recover":  "recovery,tenor,spread\n40%,1,0.01\n25%,2,0.01",
		"of the bootstrap": "recovery,tenor,spread\n25%,1,0.01",
		"coupon missing":   "tenor,upfront\n5,0.02",
	} {
		_, err := bootstrap(text)
		testkit.Invalid(t, err, cause)
	}
}
