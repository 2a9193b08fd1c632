package page

import (
	"testing"

	"github.com/riskmc/riskmc/mc"
)

func TestEstimatesShowOnlyDigitsThatMeanSomething(t *testing.T) {
	for want, e := range map[string]mc.Estimate{
		"448.3 ± 1.0":       {Value: 448.2913, StdErr: 1.04},
		"78033 ± 222":       {Value: 78033.4, StdErr: 221.7},
		"0.00000 ± 0.00031": {Value: -1e-7, StdErr: 3.1e-4},
		"3976.83":           {Value: 3976.83129, StdErr: 1e-13},
	} {
		if got := Estimate(e); got != want {
			t.Errorf("got %q; want %q", got, want)
		}
	}
}

func TestTableAlignsNumbersAndKeepsTextAsText(t *testing.T) {
	var p Page
	ids := Column{Title: "Id", Cells: []string{"é", "a\n\x1bb"}, IsText: true}
	p.Table(ids, Numbers("Zero", []float64{0, -1e-9}, 2), Amounts("Value", []float64{-1234.56, 7}, 5))
	const want = "  Id      Value\n  é     -1234.6\n  a  b      7.0\n"
	if p.String() != want {
		t.Errorf("got\n%s", p.String())
	}
}
