package page

import (
	"fmt"
	"slices"
	"time"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// Profile writes about some number of rows of a result's exposure, which must have a PFE. They are spread evenly
// over its dates, and have the peak among them.
func (p *Page) Profile(result *xva.Result, today time.Time, rows int) {
	var times []float64
	var epe, ene, pfe, undiscounted, collateral, received, posted []mc.Estimate
	all := result.Profile
	for k, e := range all {
		isDue := k == 0 || k == len(all)-1 || k*rows/len(all) != (k-1)*rows/len(all)
		if isDue || e.Time == result.Peaks.UndiscountedPFE[0].Time {
			times = append(times, e.Time)
			epe = append(epe, e.EPE)
			ene = append(ene, e.ENE)
			pfe = append(pfe, e.PFE[0])
			undiscounted = append(undiscounted, e.UndiscountedPFE[0])
			collateral = append(collateral, e.Collateral)
			received = append(received, e.MarginReceived)
			posted = append(posted, e.MarginPosted)
		}
	}
	dates, years := Times("Date", today, times)
	columns := []Column{dates, years}
	// A measure that is zero throughout gets no column.
	add := func(title string, estimates []mc.Estimate) {
		figures, errors := Estimates(title, estimates)
		if figures.Cells != nil {
			columns = append(columns, figures, errors)
		}
	}
	add("EPE", epe)
	add("ENE", ene)
	add(fmt.Sprintf("PFE %.6g%%", 100*result.Quantiles[0]), pfe)
	add("Collateral", collateral)
	add("IM received", received)
	add("IM posted", posted)
	figures, _ := Estimates("PFE, not discounted", undiscounted)
	p.Heading("Exposure, discounted to today")
	p.Table(slices.Concat(columns, []Column{figures})...)
}
