package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/examples/internal/page"
)

// writeText prints the answer, then the warnings, what was assumed, the trades and the profile.
func (out outcome) writeText(w io.Writer) error {
	r := out.report()
	p := new(page.Page)
	currency := cmp.Or(out.in.book.Source.Currency, out.in.quotes.Source.Currency)
	p.Line("CVA", strings.TrimSpace(page.Estimate(out.result.CVA)+" "+currency))
	for _, warning := range r.Warnings {
		p.Line("Warning", warning)
	}
	p.Line("Value today", page.Exact(r.Value))
	if r.MVA != 0 {
		p.Line("MVA", page.Estimate(out.result.MVA))
	}
	command.WritePeaks(p, out.result, out.in.today)

	out.writeAssumptions(p, r)
	out.writeMarket(p)
	out.writeTrades(p)
	rows := 24 // enough to see the shape
	if out.dates != 0 {
		rows = len(out.result.Profile)
	}
	p.Profile(out.result, out.in.today, rows)
	out.ladder.Write(p)
	_, err := io.WriteString(w, p.String())
	return err
}

func (out outcome) writeAssumptions(p *page.Page, r report) {
	in := out.in
	p.Heading("Assumed")
	p.Line("Valuation date", cmp.Or(r.Date, "none given; times are in years"))
	lineIfGiven := func(label, name string) {
		if name != "" {
			p.Line(label, name)
		}
	}
	lineIfGiven("Underlying", cmp.Or(in.quotes.Source.Name, in.book.Source.Name))
	lineIfGiven("Counterparty", cmp.Or(in.book.Counterparty, in.cds.Source.Name))
	lineIfGiven("Netting set", in.book.NettingSet)
	out.writeCurves(p, r)
	p.Line("Collateral", command.DescribeCollateral(out.Collateral))
	writeModel(p, r)
	for _, f := range in.files() {
		f.write(p)
	}
	p.Line("Paths", fmt.Sprintf("%d, seed %d", r.Paths, r.Seed))
	for _, note := range r.Notes {
		p.Line("Note", note)
	}
}

// writeCurves says where the forwards, the rates and the default probability come from.
func (out outcome) writeCurves(p *page.Page, r report) {
	in := out.in
	rates, forwards := "from the quotes", "from the quotes"
	if out.discount != nil {
		rates = "from -rate"
	}
	if out.forward != nil {
		forwards = "from -spot, -rate and -dividend"
	}
	p.Line("Forwards", forwards)
	p.Line("Rates", rates+", continuously compounded")
	p.Line("Recovery", fmt.Sprintf("%.4g%%", 100*r.Recovery))
	contracts := "standard CDS"
	if in.today.IsZero() {
		contracts = "CDS of exact tenors"
	}
	until := strings.TrimPrefix(strings.TrimPrefix(command.When(in.today, out.lastTime()), "on "), "at ")
	p.Line("Default probability", fmt.Sprintf("%.3g%% by %s, from %s", 100*r.Default, until, contracts))
}

// writeModel gives the fitted parameters, and the quotes that were used and left out.
func writeModel(p *page.Page, r report) {
	model := r.Model
	for _, name := range slices.Sorted(maps.Keys(r.Parameters)) {
		model += fmt.Sprintf(", %s %.3g", name, r.Parameters[name])
	}
	p.Line("Model", model)
	p.Line("Fit", fmt.Sprintf("%.2f volatility points RMS, over %d quotes", 100*r.FitRMS, r.QuotesUsed))
	for _, reason := range slices.Sorted(maps.Keys(r.QuotesLeftOut)) {
		p.Line("", fmt.Sprintf("%d left out: %s", r.QuotesLeftOut[reason], reason))
	}
}

// write says how a file was read, unless there is nothing to say.
func (f file) write(p *page.Page) {
	var facts []string
	if f.source.Layout != "" {
		facts = append(facts, "read as "+f.source.Layout)
	}
	for _, reason := range slices.Sorted(maps.Keys(f.source.Skipped)) {
		facts = append(facts, fmt.Sprintf("%d skipped as %s", f.source.Skipped[reason], reason))
	}
	if f.source.Ignored != nil {
		facts = append(facts, "columns ignored: "+strings.Join(f.source.Ignored, ", "))
	}
	if facts != nil {
		p.Line(f.title+" file", strings.Join(facts, "; "))
	}
}

// writeMarket lists the quoted expiries. Of many, it lists a sample, and those beside the trades' if they are few.
func (out outcome) writeMarket(p *page.Page) {
	const rows = 10
	showsTrades := len(expiries(out.in.book.Records)) <= rows
	var times, forwards []float64
	rates := page.Column{Title: "Rate"}
	quoted := page.Column{Title: "Market vol"}
	fitted := page.Column{Title: "Model vol"}
	for k, fit := range out.fits {
		isDue := k == 0 || (k+1)*rows/len(out.fits) != k*rows/len(out.fits)
		if isDue || showsTrades && fit.besideTrade {
			times, forwards = append(times, fit.Time), append(forwards, fit.Forward)
			rates.Cells = append(rates.Cells, page.Fixed(100*fit.Rate, 2)+"%")
			quoted.Cells = append(quoted.Cells, page.Fixed(100*fit.MarketVol, 1)+"%")
			fitted.Cells = append(fitted.Cells, page.Fixed(100*fit.ModelVol, 1)+"%")
		}
	}
	dates, years := page.Times("Expiry", out.in.today, times)
	p.Heading("Market, and the fit at the money")
	p.Table(dates, years, page.Amounts("Forward", forwards, 5), rates, quoted, fitted)
}

func (out outcome) writeTrades(p *page.Page) {
	ids := page.Column{Title: "Trade", IsText: true}
	kinds := page.Column{Title: "Type", IsText: true}
	strikes := page.Column{Title: "Strike"}
	quantities := page.Column{Title: "Quantity"}
	var times []float64
	for _, record := range out.in.book.Records {
		kind, terms := termsOf(record)
		ids.Cells = append(ids.Cells, fmt.Sprintf("%.40s", cmp.Or(record.ID, fmt.Sprint("line ", record.Line))))
		kinds.Cells = append(kinds.Cells, kind)
		strikes.Cells = append(strikes.Cells, fmt.Sprintf("%.10g", terms.Strike))
		quantities.Cells = append(quantities.Cells, fmt.Sprintf("%.12g", terms.Quantity))
		times = append(times, terms.Expiry)
	}
	dates, years := page.Times("Expiry", out.in.today, times)
	if dates.Cells != nil {
		years.Cells = nil
	}
	values := page.Amounts("Value", out.values, page.ExactDigits)
	columns := []page.Column{ids, kinds, strikes, dates, years, quantities, values}
	out.WriteTrades(p, columns, out.shares)
}
