package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"text/tabwriter"

	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva"
)

// report is the -json object. Version rises if a field changes its meaning.
type report struct {
	Version       int                   `json:"version"`
	CVA           float64               `json:"cva"`
	CVAStdErr     float64               `json:"cva_stderr"`
	Value         float64               `json:"value"`
	ValueStdErr   float64               `json:"value_stderr"`
	EffectiveEPE  float64               `json:"effective_epe"`
	Quantile      float64               `json:"pfe_quantile"`
	Default       float64               `json:"default_probability"`
	Model         string                `json:"model"`
	Parameters    map[string]float64    `json:"parameters"`
	FitRMS        float64               `json:"fit_rms_vol"`
	QuotesUsed    int                   `json:"quotes_used"`
	QuotesLeftOut map[market.Reason]int `json:"quotes_left_out"`
	Unfitted      []int                 `json:"unfitted_quote_lines,omitempty"`
	Defect        float64               `json:"martingale_defect,omitempty"`
	Trades        int                   `json:"trades"`
	Paths         int                   `json:"paths"`
	Seed          uint64                `json:"seed"`
	Notes         []string              `json:"notes"`
	Warnings      []string              `json:"warnings"`
	PeakPFE       float64               `json:"peak_undiscounted_pfe"`
	Profile       []profileRow          `json:"profile"`

	result     *xva.Result
	givenDates bool
}

type profileRow struct {
	Time            float64 `json:"time"`
	EPE             float64 `json:"epe"`
	EPEStdErr       float64 `json:"epe_stderr"`
	ENE             float64 `json:"ene"`
	PFE             float64 `json:"pfe"`
	Collateral      float64 `json:"expected_collateral"`
	UndiscountedPFE float64 `json:"undiscounted_pfe"`
}

// remedies put the library's in terms of the flags.
var remedies = map[xva.WarningKind]string{
	xva.CoarseDates:   "leave out -dates",
	xva.NotMartingale: "use -model heston",
	xva.PoorFit:       "use -model heston, cev or black, which need no regression",
}

func newReport(o options, in inputs, fitted fittedModel, result *xva.Result) report {
	horizon := result.Profile[len(result.Profile)-1].Time
	r := report{
		Version: 1, CVA: result.CVA.Value, CVAStdErr: result.CVA.StdErr, Value: result.Value.Value, ValueStdErr: result.Value.StdErr,
		EffectiveEPE: result.EffectiveEPE.Value, Quantile: o.pfe, Default: 1 - in.hazard.Survival(horizon),
		Model: o.model, Parameters: fitted.parameters, FitRMS: fitted.rms, QuotesUsed: fitted.chain.Len(), QuotesLeftOut: map[market.Reason]int{},
		Trades: len(in.trades), Paths: o.config.Paths, Seed: o.config.Seed, Notes: append([]string{}, fitted.notes...), result: result,
		givenDates: o.dates != 0,
	}
	for _, left := range fitted.chain.LeftOut {
		r.QuotesLeftOut[left.Reason]++
	}
	for _, miss := range fitted.misses {
		r.Unfitted = append(r.Unfitted, miss.Quote.Line)
	}
	if len(r.Unfitted) > 0 {
		r.Notes = append(r.Notes, fmt.Sprint("The first that it misses are on lines ", r.Unfitted[:min(len(r.Unfitted), 10)], "."))
	}
	r.Defect = result.MartingaleDefect.Value
	if r.Defect > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("The model is not a martingale: its defect is %v%% of the forward.", result.MartingaleDefect.Scale(100)))
	}
	for _, e := range result.Profile {
		r.Profile = append(r.Profile, profileRow{
			Time: e.Time, EPE: e.EPE.Value, EPEStdErr: e.EPE.StdErr, ENE: e.ENE.Value,
			PFE: e.PFE[0].Value, UndiscountedPFE: e.UndiscountedPFE[0].Value, Collateral: e.Collateral.Value,
		})
	}
	r.PeakPFE, r.Warnings = result.Peaks.UndiscountedPFE[0].Level.Value, []string{}
	for _, w := range result.Warnings {
		w.Remedy = cmp.Or(remedies[w.Kind], w.Remedy)
		r.Warnings = append(r.Warnings, w.String())
	}
	for _, part := range [][2]string{{o.quotes, "option quotes"}, {o.trades, "trades"}, {o.cds, "CDS spreads"}} {
		if part[0] == "" {
			r.Notes = append(r.Notes, fmt.Sprintf("The %s are synthetic.", part[1]))
		}
	}
	if last := in.chain.Slices[len(in.chain.Slices)-1].Expiry; horizon > last {
		r.Notes = append(r.Notes, fmt.Sprintf("The market is extrapolated past its last expiry, at %.2f years.", last))
	}
	return r
}

func (r report) writeJSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

func (r report) writeText(stdout io.Writer) error {
	w := tabwriter.NewWriter(stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Quotes\t%d used\n", r.QuotesUsed)
	for _, reason := range slices.Sorted(maps.Keys(r.QuotesLeftOut)) {
		fmt.Fprintf(w, "\t%d left out: %s\n", r.QuotesLeftOut[reason], reason)
	}
	fmt.Fprintf(w, "Model\t%s", r.Model)
	for _, name := range slices.Sorted(maps.Keys(r.Parameters)) {
		fmt.Fprintf(w, ", %s %.4g", name, r.Parameters[name])
	}
	fmt.Fprintf(w, "\nFit\t%.2f volatility points RMS\nTrades\t%d\nPaths\t%d, seed %d\n", 100*r.FitRMS, r.Trades, r.Paths, r.Seed)
	for _, note := range r.Notes {
		fmt.Fprintf(w, "Note\t%s\n", note)
	}
	fmt.Fprintf(w, "\nExposure, discounted to today\nYears\tEPE\tENE\tPFE %.6g%%\tCollateral\n", 100*r.Quantile)
	for _, e := range r.shownProfile() {
		fmt.Fprintf(w, "%.3f\t%v\t%v\t%v\t%v\n", e.Time, e.EPE, e.ENE, e.PFE[0], e.Collateral)
	}
	peak := r.result.Peaks.UndiscountedPFE[0]
	fmt.Fprintf(w, "\nValue today\t%v\nEffective EPE\t%v\n", r.result.Value, r.result.EffectiveEPE)
	fmt.Fprintf(w, "Peak PFE\t%v at %.3f years, not discounted\n", peak.Level, peak.Time)
	fmt.Fprintf(w, "Default probability\t%.2f%%\nCVA\t%v\n", 100*r.Default, r.result.CVA)
	for _, warning := range r.Warnings {
		fmt.Fprintf(w, "Warning\t%s\n", warning)
	}
	return w.Flush()
}

// shownProfile returns all of the user's dates. Of the library's, it returns enough to see the shape.
func (r report) shownProfile() (shown []xva.Exposure) {
	const rows = 24
	all := r.result.Profile
	if r.givenDates {
		return all
	}
	for k, e := range all {
		isDue := k == 0 || k == len(all)-1 || k*rows/len(all) != (k-1)*rows/len(all)
		if isDue || e.Time == r.result.Peaks.UndiscountedPFE[0].Time {
			shown = append(shown, e)
		}
	}
	return shown
}

func writeFiles(o options, result *xva.Result) error {
	if o.csv != "" {
		var file bytes.Buffer
		if err := result.WriteCSV(&file); err != nil {
			return err
		}
		if err := os.WriteFile(o.csv, file.Bytes(), 0o666); err != nil {
			return err
		}
	}
	if o.plot == "" {
		return nil
	}
	return chart.Save(o.plot, chart.Exposure(result))
}
