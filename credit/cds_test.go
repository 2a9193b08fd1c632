package credit_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

func TestParSpreadAtZeroRatesIsTheCreditTriangle(t *testing.T) {
	for _, hazard := range []float64{0, 1e-4, 0.02, 5} {
		spread := testkit.Must(credit.Name{Curve: credit.FlatHazard(hazard), Recovery: 0.4}.ParSpread(5.1, market.FlatRate(0)))
		testkit.Near(t, "spread", spread, 0.6*hazard, 1e-12)
	}
}

// distressed is a synthetic curve whose hazard rate passes 1.
var distressed = []float64{0.3, 0.6, 1.1, 1.7}

// integratedSpread values both legs of a CDS on distressed by quadrature.
func integratedSpread(tenor int, rate, recovery float64) float64 {
	var protection, annuity, integral float64
	for quarter := range 4 * tenor {
		hazard := distressed[quarter/4]
		weight := func(s float64) float64 { return math.Exp(-integral - (hazard+rate)*s) }
		protection += hazard * quad.Fixed(weight, 0, 0.25, 10, nil, 0)
		annuity += hazard*quad.Fixed(func(s float64) float64 { return s * weight(s) }, 0, 0.25, 10, nil, 0) + weight(0.25)/4
		integral += (hazard + rate) / 4
	}
	return (1 - recovery) * protection / annuity
}

func TestBootstrapPassesAHazardRateOfOne(t *testing.T) {
	var quotes []credit.CDS
	for _, tenor := range []int{3, 1, 4, 2} {
		quotes = append(quotes, credit.CDS{Tenor: float64(tenor), Spread: integratedSpread(tenor, 0.05, 0.6)})
	}
	_, rates := testkit.Must(credit.Bootstrap(quotes, 0.6, market.FlatRate(0.05))).Points()
	for i, want := range distressed {
		testkit.Near(t, "hazard rate", rates[i], want, 1e-10)
	}
}

func TestBootstrapInvertsParSpread(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 30 {
		times, rates := make([]float64, 5), make([]float64, 5)
		for i := range times {
			times[i], rates[i] = float64(i)+0.1+0.8*random.Float64(), math.Pow(random.Float64(), 3)*2
		}
		name := credit.Name{Curve: testkit.Must(credit.NewPiecewiseHazard(times, rates)), Recovery: 0.9 * random.Float64()}
		discount := market.FlatRate(0.1*random.Float64() - 0.02)
		var quotes []credit.CDS
		for _, tenor := range times {
			quotes = append(quotes, credit.CDS{Tenor: tenor, Spread: testkit.Must(name.ParSpread(tenor, discount))})
		}
		got := testkit.Must(credit.Bootstrap(quotes, name.Recovery, discount))
		testkit.Near(t, "survival", got.Survival(3.3), name.Curve.Survival(3.3), 1e-12)
	}
}

func bootstrap(text string) (*credit.PiecewiseHazard, error) {
	quotes, err := credit.ReadCDS(strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	return credit.Bootstrap(quotes, 0.4, market.FlatRate(0.01))
}

var badFiles = map[string]string{
	"line 4: tenor is 1":      "tenor,spread\n1,0.01\n2,0.02\n12M,0.03",
	"line 3: spread is 0.001": "tenor,spread\n1,0.05\n2,0.001",
	"line 3: spread is 0.9":   "tenor,spread\n1,0.01\n2,0.9",
	"120bp":                   "tenor,spread\n1,120",
	"line 2: tenor is 0":      "tenor,spread\n0,0.01",
}

func TestBadQuotesNameTheRow(t *testing.T) {
	for cause, text := range badFiles {
		_, err := bootstrap(text)
		testkit.Invalid(t, err, cause)
	}
	_, err := credit.Bootstrap([]credit.CDS{{Tenor: 1}, {Tenor: 1}}, 0.4, market.FlatRate(0))
	testkit.Invalid(t, err, "quotes[1]")
	_, err = credit.Name{Curve: credit.FlatHazard(-0.1)}.Losses([]float64{1})
	testkit.Invalid(t, err, "cannot be negative")
}

func FuzzCDS(f *testing.F) {
	for _, text := range badFiles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if curve, err := bootstrap(text); err == nil && !(curve.Survival(1) >= 0 && curve.Survival(1) <= 1) {
			t.Errorf("survival %v", curve.Survival(1))
		}
	})
}

// With no discounting, the premium accrues up to default whenever it is paid, so the hazard is spread/(1 − recovery).
func TestBootstrapWithOtherFrequencies(t *testing.T) {
	quotes := []credit.CDS{{Tenor: 3, Spread: 0.03}}
	hazard := func(frequency int, rate market.FlatRate) float64 {
		settings := credit.Settings{Recovery: 0.4, Discount: rate, Frequency: frequency}
		return -math.Log(testkit.Must(credit.BootstrapWith(quotes, settings)).Survival(1))
	}
	testkit.Relative(t, "yearly", hazard(1, 0), 0.05, 1e-8)
	// A premium that is paid half a year late is worth that much less.
	testkit.Relative(t, "yearly over monthly", hazard(1, 0.05)/hazard(12, 0.05), math.Exp(-0.05*11/24), 1e-3)
}
