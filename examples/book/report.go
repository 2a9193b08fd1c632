package main

import (
	"encoding/json"
	"io"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/xva"
)

// report is the -json object. Version rises if a field changes its meaning.
type report struct {
	Version int `json:"version"`
	adjustments
	Currency string              `json:"currency"`
	Date     string              `json:"date"`
	Quantile float64             `json:"pfe_quantile"`
	Paths    int                 `json:"paths"`
	Seed     uint64              `json:"seed"`
	Notes    []string            `json:"notes"`
	Warnings []string            `json:"warnings"`
	Ignored  map[string][]string `json:"ignored_columns"`
	Sets     []setReport         `json:"netting_sets"`
	Risk     []command.RiskRow   `json:"risk,omitempty"`
}

type adjustments struct {
	Value     float64 `json:"value"`
	CVA       float64 `json:"cva"`
	CVAStdErr float64 `json:"cva_stderr"`
	DVA       float64 `json:"dva"`
	DVAStdErr float64 `json:"dva_stderr"`
	FCA       float64 `json:"fca"`
	FBA       float64 `json:"fba"`
	ColVA     float64 `json:"colva"`
	MVA       float64 `json:"mva"`
	MVAStdErr float64 `json:"mva_stderr"`
}

type setReport struct {
	Name string `json:"name"`
	adjustments
	EffectiveEPE float64              `json:"effective_epe"`
	PeakPFE      float64              `json:"peak_undiscounted_pfe"`
	Book         []command.TradeRow   `json:"book"`
	Profile      []command.ProfileRow `json:"profile"`
}

// adjustmentsOf leaves out the value, which the curves give with no noise.
func adjustmentsOf(r *xva.Result) adjustments {
	return adjustments{
		CVA: r.CVA.Value, CVAStdErr: r.CVA.StdErr, DVA: r.DVA.Value, DVAStdErr: r.DVA.StdErr,
		FCA: r.FCA.Value, FBA: r.FBA.Value, ColVA: r.ColVA.Value, MVA: r.MVA.Value, MVAStdErr: r.MVA.StdErr,
	}
}

// report gathers the figures that both -json and the text print.
func (out outcome) report() report {
	r := report{
		Version:     1,
		adjustments: adjustmentsOf(out.result),
		Currency:    out.book.Job.Currency,
		Date:        command.DateOf(out.Today, 0),
		Quantile:    out.PFE,
		Paths:       out.Config.Paths,
		Seed:        out.Config.Seed,
		Ignored:     out.book.Ignored,
		Risk:        out.ladder.Rows,
		// Copies, so that an empty list is [] and not null.
		Notes:    append([]string{}, out.book.Notes...),
		Warnings: append([]string{}, out.book.Warnings...),
	}
	for i, result := range out.result.Sets {
		set := setReport{
			Name: result.Name, adjustments: adjustmentsOf(result), Profile: command.Profile(result, out.Today),
			EffectiveEPE: result.EffectiveEPE.Value, PeakPFE: result.Peaks.UndiscountedPFE[0].Level.Value,
		}
		for j, trade := range out.book.Trades[i] {
			row := command.TradeRow{ID: trade.ID, Line: trade.Line, Value: trade.Value}
			if out.shares[i] != nil {
				row.Share = &out.shares[i][j].Value
			}
			set.Book = append(set.Book, row)
			set.Value += trade.Value
		}
		r.Sets = append(r.Sets, set)
		r.Value += set.Value
	}
	return r
}

func (out outcome) writeJSON(w io.Writer) error { return json.NewEncoder(w).Encode(out.report()) }
