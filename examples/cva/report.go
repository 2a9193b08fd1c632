package main

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// outcome is all that a run found.
type outcome struct {
	options
	findings
	in     inputs
	fitted fittedModel
	fits   []expiryFit
	values []float64     // by trade
	shares []mc.Estimate // as Shares returns
	result *xva.Result
	ladder command.Ladder
}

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
	Date          string                `json:"date,omitempty"`
	Recovery      float64               `json:"recovery"`
	Ignored       map[string][]string   `json:"ignored_columns"`
	Expiries      []expiryFit           `json:"expiries"`
	Book          []command.TradeRow    `json:"book"`
	Profile       []command.ProfileRow  `json:"profile"`
	MVA           float64               `json:"mva"`
	MVAStdErr     float64               `json:"mva_stderr"`
	Risk          []command.RiskRow     `json:"risk,omitempty"`
}

// remedies put the library's remedies in terms of the flags.
var remedies = map[xva.WarningKind]string{
	xva.CoarseDates:      "leave out -dates",
	xva.NotMartingale:    "use -model heston or bass",
	xva.RecoveryMismatch: "leave out -recovery, to use the CDS file's",
	xva.HeavyTails:       "use far more -paths",
}

// checkResult passes on what the simulation found.
func (f *findings) checkResult(result *xva.Result) {
	f.PassOn(result, remedies)
	if defect := result.MartingaleDefect; defect.Value > 0 {
		f.Note(fmt.Sprintf("The model is not a martingale: its defect is %v%% of the forward.", defect.Scale(100)))
	}
}

// file is one of the three inputs.
type file struct {
	flag, title string
	source      market.Source
}

func (in inputs) files() []file {
	return []file{
		{"quotes", "Quotes", in.quotes.Source},
		{"trades", "Trades", in.book.Source},
		{"cds", "CDS", in.cds.Source},
	}
}

// report gathers the figures that both -json and the text print.
func (out outcome) report() report {
	result, chain := out.result, out.fitted.chain
	r := report{
		Version:       1,
		CVA:           result.CVA.Value,
		CVAStdErr:     result.CVA.StdErr,
		EffectiveEPE:  result.EffectiveEPE.Value,
		Quantile:      out.PFE,
		PeakPFE:       result.Peaks.UndiscountedPFE[0].Level.Value,
		Defect:        result.MartingaleDefect.Value,
		Default:       1 - out.in.hazard.Survival(out.lastTime()),
		Recovery:      out.in.recovery,
		Model:         out.model,
		Parameters:    out.fitted.parameters,
		FitRMS:        out.fitted.misfit.RMS,
		Expiries:      out.fits,
		QuotesUsed:    chain.Len(),
		QuotesLeftOut: map[market.Reason]int{},
		Unfitted:      missedLines(out.fitted),
		Trades:        len(out.values),
		Paths:         out.Config.Paths,
		Seed:          out.Config.Seed,
		Ignored:       map[string][]string{},
		// Copies, so that an empty list is [] and not null.
		Notes:     append([]string{}, out.Notes...),
		Warnings:  append([]string{}, out.Warnings...),
		Date:      command.DateOf(out.in.today, 0),
		Profile:   command.Profile(result, out.in.today),
		MVA:       result.MVA.Value,
		MVAStdErr: result.MVA.StdErr,
		Risk:      out.ladder.Rows,
	}
	for _, left := range chain.LeftOut {
		r.QuotesLeftOut[left.Reason]++
	}
	for _, f := range out.in.files() {
		r.Ignored[f.flag] = append([]string{}, f.source.Ignored...)
	}
	for i, record := range out.in.book.Records {
		row := command.TradeRow{ID: record.ID, Line: record.Line, Value: out.values[i]}
		if out.shares != nil {
			row.Share = &out.shares[i].Value
		}
		r.Book = append(r.Book, row)
		r.Value += row.Value
	}
	return r
}

func (out outcome) lastTime() float64 { return out.result.Profile[len(out.result.Profile)-1].Time }

func (out outcome) writeJSON(w io.Writer) error { return json.NewEncoder(w).Encode(out.report()) }
