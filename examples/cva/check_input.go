package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/market"
)

// findings add the checks of a chain and a fit to the shared ones.
type findings struct{ command.Findings }

// marketRemedies put the library's remedies in terms of the flags.
var marketRemedies = map[market.WarningKind]string{
	market.EarlyExercise: "check the rates and forwards in the report, or give -rate and -spot",
	market.CurveMismatch: "check -rate, -spot, -dividend and -date, and any column of forwards",
}

// checkInputs holds the files and flags against each other, for a book that lasts up to a horizon.
func (f *findings) checkInputs(o options, in inputs, horizon float64) error {
	f.passOn(o.quotes, slices.Concat(in.quotes.Warnings, in.chain.Warnings))
	f.passOn(o.trades, in.book.Warnings)
	f.passOn(o.cds, in.cds.Warnings)
	f.checkFlags(o)
	f.checkStrikes(o, in)
	f.noteSynthetic(o.quotes, "option quotes")
	f.noteSynthetic(o.trades, "trades")
	f.noteSynthetic(o.cds, "CDS spreads")
	if err := f.checkNames(o, in); err != nil {
		return err
	}
	if err := f.checkCurves(o, in, horizon); err != nil {
		return err
	}
	f.checkExtrapolation(in, horizon)
	return nil
}

func (f *findings) noteSynthetic(path, contents string) {
	if path == "" {
		f.Note(fmt.Sprintf("The %s are synthetic.", contents))
	}
}

func (f *findings) passOn(path string, warnings []market.Warning) {
	for _, w := range warnings {
		if w.Kind != market.UnknownRate { // checkCurves knows whether that matters
			f.Warn(fileName(path)+": "+w.Cause, cmp.Or(marketRemedies[w.Kind], w.Remedy))
		}
	}
}

func (f *findings) checkFlags(o options) {
	const highRate = 0.25
	for _, flag := range o.rates() {
		if math.Abs(flag.value) > highRate {
			f.Warn(fmt.Sprintf("%s is %v, which is %.4g%%", flag.name, flag.value, 100*flag.value),
				"it is a decimal, such as 0.04")
		}
	}
	f.CheckOptions(o.Options)
}

// checkStrikes flags the first trade whose strike seems to be in another unit than the market, or on another asset.
func (f *findings) checkStrikes(o options, in inputs) {
	const farthest = 8 // times the forward, or over it
	for _, record := range in.book.Records {
		_, terms := termsOf(record)
		price := in.chain.Forward.Forward(0)
		isHigh := terms.Strike > farthest*max(price, in.chain.Forward.Forward(terms.Expiry))
		isLow := terms.Strike > 0 && terms.Strike < price/farthest
		if isHigh || isLow {
			const format = "%s:%d: the strike is %v, and the asset's price about %.4g"
			cause := fmt.Sprintf(format, fileName(o.trades), record.Line, terms.Strike, price)
			f.Warn(cause, "check the unit of the strikes, and that the quotes are on the trades' underlying")
			return
		}
	}
}

// checkNames compares what the files say of their date, currency, underlying and counterparty.
func (f *findings) checkNames(o options, in inputs) error {
	quotes, book, cds := in.quotes.Source, in.book.Source, in.cds.Source
	if differ(quotes.Currency, book.Currency) {
		const format = "the currency is %q, but that of the quotes is %q"
		return inFile(o.trades, fmt.Errorf(format, book.Currency, quotes.Currency))
	}
	if quotes.Name != "" && book.Name != "" && !strings.EqualFold(quotes.Name, book.Name) {
		f.Warn(fmt.Sprintf("the trades' underlying is %q, but the quotes' is %q", book.Name, quotes.Name),
			"check that they are one asset")
	}
	if differ(in.book.Counterparty, cds.Name) {
		cause := fmt.Sprintf("the counterparty is %q, but the CDS's reference name is %q",
			in.book.Counterparty, cds.Name)
		f.Warn(cause, "check that they are one party, or that one is a proxy for the other")
	}
	paths := []string{o.quotes, o.trades, o.cds}
	for i, source := range []market.Source{quotes, book, cds} {
		if !source.Date.IsZero() && !in.today.IsZero() && !source.Date.Equal(in.today) {
			cause := fmt.Sprintf("%s: its date is %s, which is not the valuation date",
				fileName(paths[i]), source.Date.Format(time.DateOnly))
			f.Warn(cause, "check -date")
		}
	}
	return nil
}

// differ reports whether two names are both given, and neither is part of the other.
func differ(a, b string) bool {
	a, b = strings.ToUpper(a), strings.ToUpper(b)
	return !strings.Contains(a, b) && !strings.Contains(b, a)
}

func lastExpiry(chain *market.Chain) float64 { return chain.Slices[len(chain.Slices)-1].Expiry }

// isFarPast reports whether a horizon is over twice as long as the quotes.
func isFarPast(chain *market.Chain, horizon float64) bool { return horizon > 2*lastExpiry(chain) }

// checkCurves flags, or refuses, a book that lasts longer than the quotes can tell the rate and the forward.
func (f *findings) checkCurves(o options, in inputs, horizon float64) error {
	// The errors come from whole spreads, so they are generous. One of this size moves a CVA by about 2%.
	const tolerated = 0.02
	discountError, forwardError := in.chain.Uncertainty(horizon)
	isUnknown := slices.ContainsFunc(in.chain.Warnings, func(w market.Warning) bool {
		return w.Kind == market.UnknownRate
	})
	switch {
	case isUnknown && isFarPast(in.chain, horizon) && discountError > tolerated/2:
		const cause = "the spreads are too wide for put-call parity to give an interest rate, " +
			"and the trades last %.3g years; give -rate"
		return inFile(o.quotes, fmt.Errorf(cause, horizon))
	case discountError > tolerated:
		f.Warn(fmt.Sprintf("the quotes give the discount factor at %.3g years only to ±%.0f%%", horizon, 100*discountError),
			"give -rate")
	case forwardError > tolerated:
		cause := fmt.Sprintf("the quotes give the forward at %.3g years only to ±%.0f%%", horizon, 100*forwardError)
		f.Warn(cause, "give -spot, -rate and -dividend")
	case isUnknown:
		f.Note("The quotes do not determine an interest rate, but the trades are too short for one to matter.")
	}
	return nil
}

// checkExtrapolation reports a book that outlasts the option quotes or the CDS.
func (f *findings) checkExtrapolation(in inputs, horizon float64) {
	last := lastExpiry(in.chain)
	const shortWhile = 0.25 // years, over which a volatility can be carried on
	if isFarPast(in.chain, horizon) && horizon > last+shortWhile {
		cause := fmt.Sprintf("the trades last %.3g years, and the quotes only %.3g, so the volatility is extrapolated",
			horizon, last)
		f.Warn(cause, "give longer quotes, and check the units of the expiries")
	} else if horizon > last {
		f.Note(fmt.Sprintf("The market is extrapolated past its last expiry, %s.", command.When(in.today, last)))
	}
	times, _ := in.hazard.Points()
	lastCDS := times[len(times)-1]
	if horizon > lastCDS {
		f.Note(fmt.Sprintf("The hazard rate is extrapolated past the last CDS, %s.", command.When(in.today, lastCDS)))
	}
}
