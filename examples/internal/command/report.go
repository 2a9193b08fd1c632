package command

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/page"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// Findings are what the checks of one run have to say. A warning means that a figure may be wrong, and a note does not.
type Findings struct{ Warnings, Notes []string }

// Warn adds a warning.
func (f *Findings) Warn(cause, remedy string) { f.Warnings = append(f.Warnings, cause+"; "+remedy) }

// Note adds a note.
func (f *Findings) Note(text string) { f.Notes = append(f.Notes, text) }

// CheckOptions looks for a flag in the wrong unit.
func (f *Findings) CheckOptions(o Options) {
	days := daysPerYear * o.Collateral.MarginPeriod
	if days > 0 && days < 0.5 {
		f.Warn(fmt.Sprintf("-mpor is %.4g, which is under half a day", days), "it is in days, such as 14")
	}
}

// PassOn adds a result's warnings. Some remedies replace the library's, to put them in terms of the command.
func (f *Findings) PassOn(result *xva.Result, remedies map[xva.WarningKind]string) {
	for _, w := range result.Warnings {
		w.Remedy = cmp.Or(remedies[w.Kind], w.Remedy)
		f.Warnings = append(f.Warnings, w.String())
	}
}

// TradeRow is a trade in -json.
type TradeRow struct {
	ID    string   `json:"id"`
	Line  int      `json:"line"`
	Value float64  `json:"value"`
	Share *float64 `json:"cva_share,omitempty"`
}

// ProfileRow is an exposure date in -json.
type ProfileRow struct {
	Time            float64 `json:"time"`
	EPE             float64 `json:"epe"`
	EPEStdErr       float64 `json:"epe_stderr"`
	ENE             float64 `json:"ene"`
	PFE             float64 `json:"pfe"`
	Collateral      float64 `json:"expected_collateral"`
	UndiscountedPFE float64 `json:"undiscounted_pfe"`
	MarginReceived  float64 `json:"margin_received,omitempty"`
	MarginPosted    float64 `json:"margin_posted,omitempty"`
	Date            string  `json:"date,omitempty"`
}

// Profile returns the rows of one netting set's result.
func Profile(result *xva.Result, today time.Time) (rows []ProfileRow) {
	for _, e := range result.Profile {
		rows = append(rows, ProfileRow{
			Time: e.Time, EPE: e.EPE.Value, EPEStdErr: e.EPE.StdErr, ENE: e.ENE.Value, Date: DateOf(today, e.Time),
			PFE: e.PFE[0].Value, UndiscountedPFE: e.UndiscountedPFE[0].Value, Collateral: e.Collateral.Value,
			MarginReceived: e.MarginReceived.Value, MarginPosted: e.MarginPosted.Value,
		})
	}
	return rows
}

// DateOf returns the day of a time, or "" if there is no valuation date.
func DateOf(today time.Time, t float64) string {
	if today.IsZero() {
		return ""
	}
	return page.Date(today, t)
}

// When names a time by its day, or in years if there is no valuation date.
func When(today time.Time, t float64) string {
	if today.IsZero() {
		return fmt.Sprintf("at %.3g years", t)
	}
	return "on " + page.Date(today, t)
}

// WritePeaks writes the measures of one netting set's exposure.
func WritePeaks(p *page.Page, result *xva.Result, today time.Time) {
	peak := result.Peaks.UndiscountedPFE[0]
	p.Line("Effective EPE", page.Estimate(result.EffectiveEPE))
	p.Line(fmt.Sprintf("Peak PFE %.6g%%", 100*result.Quantiles[0]),
		fmt.Sprintf("%s %s, not discounted", page.Estimate(peak.Level), When(today, peak.Time)))
	received, posted := result.Profile[0].MarginReceived.Value, result.Profile[0].MarginPosted.Value
	if received+posted > 0 {
		p.Line("Initial margin", page.Exact(received)+" received and "+page.Exact(posted)+" posted today")
	}
}

// WriteTrades writes some columns of a netting set's trades, and their shares as Shares returned them.
func (o Options) WriteTrades(p *page.Page, columns []page.Column, shares []mc.Estimate) {
	heading := "Trades"
	if shares != nil {
		percents := make([]mc.Estimate, len(shares))
		for i, share := range shares {
			percents[i] = share.Scale(100)
		}
		figures, errors := page.Estimates("Share, %", percents)
		if len(percents) == 1 {
			figures.Cells = []string{"100"}
		}
		heading = "CVA by trade"
		columns = append(columns, figures, errors)
	} else if len(columns[0].Cells) > mostAllocated && !o.Allocate {
		heading = "Trades; -allocate adds their shares of the CVA"
	}
	p.Heading(heading)
	p.Table(columns...)
}

// DescribeCollateral puts an agreement in words.
func DescribeCollateral(c xva.Collateral) string {
	var parts []string
	for i, terms := range []*xva.Terms{c.Theirs, c.Ours} {
		if terms == nil {
			continue
		}
		part := fmt.Sprintf("%s post above %.10g", []string{"they", "we"}[i], terms.Threshold)
		if terms.MinimumTransfer > 0 {
			part += fmt.Sprintf(", at least %.10g at a time", terms.MinimumTransfer)
		}
		parts = append(parts, part)
	}
	if c.IndependentAmount != 0 {
		parts = append(parts, fmt.Sprintf("an independent amount of %.10g", c.IndependentAmount))
	}
	if c.MarginPeriod > 0 {
		parts = append(parts, fmt.Sprintf("a margin period of %.4g days", daysPerYear*c.MarginPeriod))
	}
	if c.Initial != nil {
		parts = append(parts, fmt.Sprintf("initial margin at %.6g%%, funded at %.4g%%",
			100*c.Initial.Quantile, 100*c.Initial.Spread))
	}
	return cmp.Or(strings.Join(parts, "; "), "none")
}

// WriteFiles writes the files of -csv and -plot. The payments are the times at which exposure may jump.
func (o Options) WriteFiles(result *xva.Result, payments []float64) error {
	if o.CSV != "" {
		var file bytes.Buffer
		if err := result.WriteCSV(&file); err != nil {
			return err
		}
		if err := os.WriteFile(o.CSV, file.Bytes(), 0o666); err != nil {
			return err
		}
	}
	if o.Plot == "" {
		return nil
	}
	return o.plotExposure(result, payments)
}

// mostPanels is the most in one plot, past which none can be read.
const mostPanels = 12

// plotExposure draws a panel for each netting set.
func (o Options) plotExposure(result *xva.Result, payments []float64) error {
	// A payment enters a margin period, and leaves it, as a jump too.
	jumps := slices.Clone(payments)
	if period := o.Collateral.MarginPeriod; period > 0 {
		if o.Collateral.Timing != xva.CollateralEarlier {
			period = -period
		}
		for _, payment := range payments {
			jumps = append(jumps, payment+period)
		}
	}
	var panels []chart.Panel
	for _, set := range Sets(result) {
		panels = append(panels, chart.Exposure(set, jumps...))
	}
	return chart.Save(o.Plot, panels[:min(len(panels), mostPanels)]...)
}

// Sets returns the result of each netting set.
func Sets(result *xva.Result) []*xva.Result {
	if result.Sets == nil {
		return []*xva.Result{result}
	}
	return result.Sets
}
