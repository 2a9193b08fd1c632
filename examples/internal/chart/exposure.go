package chart

import (
	"fmt"

	"github.com/riskmc/riskmc/xva"
)

// Exposure returns the panel of a result's profile.
func Exposure(result *xva.Result) Panel {
	positive := Series{Name: "EPE", Style: Marked}
	for _, e := range result.Profile {
		positive.Add(e.Time, e.EPE.Value)
	}
	return Panel{Title: fmt.Sprint("Exposure profile; CVA ", result.CVA), X: "years", Y: "discounted exposure", Series: []Series{positive}}
}
