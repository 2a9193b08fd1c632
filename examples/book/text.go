package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/examples/internal/folder"
	"github.com/riskmc/riskmc/examples/internal/page"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
)

// writeText prints the answer, then the warnings, what was assumed, and each netting set's trades and profile.
func (out outcome) writeText(w io.Writer) error {
	r := out.report()
	p := new(page.Page)
	p.Line("CVA", page.Estimate(out.result.CVA)+" "+r.Currency)
	for _, warning := range r.Warnings {
		p.Line("Warning", warning)
	}
	writeAdjustments(p, out.result, r.Value)
	if len(r.Sets) == 1 {
		command.WritePeaks(p, out.result.Sets[0], out.Today)
	}
	out.writeAssumptions(p, r)
	out.writeMarket(p)
	for i, set := range out.result.Sets {
		if len(r.Sets) > 1 {
			p.Heading("Netting set")
			p.Line("Name", set.Name)
			p.Line("CVA", page.Estimate(set.CVA))
			writeAdjustments(p, set, r.Sets[i].Value)
			command.WritePeaks(p, set, out.Today)
		}
		out.writeTrades(p, i)
		const rows = 24 // enough to see the shape
		p.Profile(set, out.Today, rows)
	}
	out.ladder.Write(p)
	_, err := io.WriteString(w, p.String())
	return err
}

func writeAdjustments(p *page.Page, result *xva.Result, value float64) {
	p.Line("Value today", page.Exact(value))
	line := func(name string, e mc.Estimate) {
		if e.Value != 0 {
			p.Line(name, page.Estimate(e))
		}
	}
	line("DVA", result.DVA)
	line("Funding cost", result.FCA)
	line("Funding benefit", result.FBA)
	line("Collateral cost", result.ColVA)
	line("MVA", result.MVA)
}

func (out outcome) writeAssumptions(p *page.Page, r report) {
	job := out.book.Job
	horizon := out.horizon()
	counterparty := job.Sets[0].Counterparty
	p.Heading("Assumed")
	p.Line("Valuation date", r.Date)
	p.Line("Recovery", fmt.Sprintf("%.4g%%", 100*counterparty.Recovery))
	defaulted := 1 - counterparty.Curve.Survival(horizon)
	p.Line("Default probability", fmt.Sprintf("%.3g%% by %s", 100*defaulted, page.Date(out.Today, horizon)))
	p.Line("Collateral", command.DescribeCollateral(out.Collateral))
	p.Line("Model", "one Gaussian factor for each currency's rates, and lognormal exchange rates")
	if job.Dates.Dates != nil {
		p.Line("Dates", fmt.Sprintf("a sum over the %d of %s", len(job.Dates.Dates), folder.DatesFile))
	}
	for _, file := range folder.Files {
		if ignored := r.Ignored[file]; ignored != nil {
			p.Line(file, "columns ignored: "+strings.Join(ignored, ", "))
		}
	}
	p.Line("Paths", fmt.Sprintf("%d, seed %d", r.Paths, r.Seed))
	for _, note := range r.Notes {
		p.Line("Note", note)
	}
}

func (out outcome) horizon() float64 { return out.book.Payments[len(out.book.Payments)-1] }

// writeMarket lists each currency's figures halfway through the book, where a wrong unit shows.
func (out outcome) writeMarket(p *page.Page) {
	job := out.book.Job
	t := out.horizon() / 2
	names := page.Column{Title: "Currency", IsText: true}
	spots := page.Column{Title: "Spot"}
	rates := page.Column{Title: "Zero rate"}
	rateVols := page.Column{Title: "Rate vol, bp"}
	fxVols := page.Column{Title: "FX vol"}
	base := xva.Currency{Name: job.Currency, Spot: 1, Discount: job.Discount, Rates: job.Rates}
	for _, c := range append([]xva.Currency{base}, job.Currencies...) {
		fxVol := ""
		if c.FX != nil {
			fxVol = page.Fixed(100*c.FX.(sde.PiecewiseBlack).VolAt(t), 1) + "%"
		}
		names.Cells = append(names.Cells, c.Name)
		spots.Cells = append(spots.Cells, fmt.Sprintf("%.6g", c.Spot))
		rates.Cells = append(rates.Cells, page.Fixed(-100*math.Log(c.Discount.Discount(t))/t, 2)+"%")
		rateVols.Cells = append(rateVols.Cells, page.Fixed(1e4*c.Rates.(sde.LGM).VolAt(t), 0))
		fxVols.Cells = append(fxVols.Cells, fxVol)
	}
	if len(job.Currencies) == 0 {
		spots.Cells, fxVols.Cells = nil, nil
	}
	p.Heading("Market, for " + page.Date(out.Today, t))
	p.Table(names, spots, rates, rateVols, fxVols)
}

func (out outcome) writeTrades(p *page.Page, set int) {
	ids := page.Column{Title: "Trade", IsText: true}
	currencies := page.Column{Title: "Currencies", IsText: true}
	flows := page.Column{Title: "Flows"}
	var ends, values []float64
	for _, t := range out.book.Trades[set] {
		ids.Cells = append(ids.Cells, fmt.Sprintf("%.40s", cmp.Or(t.ID, fmt.Sprint("line ", t.Line))))
		currencies.Cells = append(currencies.Cells, strings.Join(t.Currencies, " "))
		flows.Cells = append(flows.Cells, strconv.Itoa(t.Flows))
		ends = append(ends, t.End)
		values = append(values, t.Value)
	}
	last, _ := page.Times("Last flow", out.Today, ends)
	columns := []page.Column{ids, currencies, flows, last, page.Amounts("Value", values, page.ExactDigits)}
	out.WriteTrades(p, columns, out.shares[set])
}
