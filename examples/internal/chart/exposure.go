package chart

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/examples/internal/page"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// Exposure returns the panel of a result's profile, which must have a PFE. The jumps are the times just after
// which the exposure is known to change at once, such as expiries.
func Exposure(result *xva.Result, jumps ...float64) Panel {
	panel := Panel{
		Title: fmt.Sprintf("%s: CVA = %s", cmp.Or(result.Name, "Exposure"), page.Estimate(result.CVA)),
		X:     "years",
		Y:     "discounted exposure ± 2 standard errors",
	}
	add := func(name string, style Style, figure func(xva.Exposure) mc.Estimate) {
		s := Series{Name: name, Style: style}
		for k, e := range result.Profile {
			if k > 0 {
				s.addJump(result.Profile[k-1].Time, e.Time, figure(e), jumps)
			}
			s.addEstimate(e.Time, figure(e))
		}
		if name == "EPE" || slices.ContainsFunc(s.Y, func(y float64) bool { return y != 0 }) {
			panel.Series = append(panel.Series, s)
		}
	}
	add("EPE", Solid, func(e xva.Exposure) mc.Estimate { return e.EPE })
	add("−ENE", Solid, func(e xva.Exposure) mc.Estimate { return e.ENE.Scale(-1) })
	add(fmt.Sprintf("PFE %.6g%%", 100*result.Quantiles[0]), Dashed, func(e xva.Exposure) mc.Estimate { return e.PFE[0] })
	add("collateral", Solid, func(e xva.Exposure) mc.Estimate { return e.Collateral })
	return panel
}

func (s *Series) addEstimate(x float64, e mc.Estimate) {
	s.Add(x, e.Value)
	s.Band = append(s.Band, 2*e.StdErr)
}

// addJump draws a step at the first jump from one date up to the next, if there is one.
func (s *Series) addJump(from, to float64, next mc.Estimate, jumps []float64) {
	const sameTime = 1e-9
	first := to
	for _, jump := range jumps {
		if jump >= from-sameTime {
			first = min(first, jump)
		}
	}
	if first < to-sameTime {
		last := len(s.Y) - 1
		s.addEstimate(first, mc.Estimate{Value: s.Y[last], StdErr: s.Band[last] / 2})
		s.addEstimate(first, next)
	}
}
