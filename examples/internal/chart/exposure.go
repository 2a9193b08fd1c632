package chart

import (
	"cmp"
	"fmt"

	"github.com/riskmc/riskmc/xva"
)

// Exposure returns the panel of a result's profile, which must have a PFE.
func Exposure(result *xva.Result) Panel {
	series := []Series{{Name: "EPE"}, {Name: "−ENE"}, {Name: "PFE", Style: Dashed}, {Name: "collateral"}}
	var secured bool
	for _, e := range result.Profile {
		series[0].Add(e.Time, e.EPE.Value)
		series[1].Add(e.Time, -e.ENE.Value)
		series[2].Add(e.Time, e.PFE[0].Value)
		series[3].Add(e.Time, e.Collateral.Value)
		secured = secured || e.Collateral.Value != 0
	}
	if !secured {
		series = series[:3]
	}
	return Panel{Title: fmt.Sprintf("%s: CVA = %v", cmp.Or(result.Name, "Exposure"), result.CVA), X: "years", Y: "discounted exposure", Series: series}
}
