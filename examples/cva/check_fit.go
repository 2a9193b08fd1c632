package main

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/market"
)

// expiryFit is one quoted expiry: what was assumed, and how the model fits near the money.
type expiryFit struct {
	Time      float64 `json:"time"`
	Forward   float64 `json:"forward"`
	Rate      float64 `json:"rate"`
	MarketVol float64 `json:"market_vol"`
	ModelVol  float64 `json:"model_vol"`

	besideTrade bool // it is the nearest to a trade's expiry, on one side
	worst       miss
}

// miss is a quote, and the share of its mid price by which the model is off.
type miss struct {
	quote market.Quote
	share float64
}

const (
	// nearTheMoney is a distance in deviations: deltas from about 30% to 70%.
	nearTheMoney = 0.5
	// nearMiss is tolerated there at a trade's expiry, and at its strike up to twice as far. It leaves room under 5%
	// for other errors.
	nearMiss = 0.04
	// farMiss is tolerated at other expiries, and at a trade's strike where a price is small.
	farMiss = 0.1
)

// compareFit prices the quotes that matter to the book: those near the money, and those beside an option's strike.
func compareFit(in inputs, fitted fittedModel) ([]expiryFit, error) {
	quoted := in.chain.Slices
	fits := make([]expiryFit, len(quoted))
	isTraded := map[market.Option]bool{}
	for _, record := range in.book.Records {
		kind, terms := termsOf(record)
		for _, k := range neighbours(len(quoted), func(k int) float64 { return quoted[k].Expiry }, terms.Expiry) {
			fits[k].besideTrade = true
			if kind == forward {
				continue
			}
			quotes := quoted[k].Quotes
			for _, i := range neighbours(len(quotes), func(i int) float64 { return quotes[i].Strike }, terms.Strike) {
				// An option deep in the money is nearly a forward.
				if quotes[i].Put == (kind == put) || distance(quotes[i]) <= 2*nearTheMoney {
					isTraded[quotes[i].Option] = true
				}
			}
		}
	}
	for k, s := range quoted {
		if err := fits[k].compare(s, fitted, isTraded); err != nil {
			return nil, err
		}
	}
	return fits, nil
}

// neighbours returns the index of the one among n increasing values that equals x, or else of those on either
// side of it.
func neighbours(n int, value func(int) float64, x float64) []int {
	above := sort.Search(n, func(i int) bool { return value(i) >= x })
	if above < n && value(above) == x {
		return []int{above}
	}
	return slices.Compact([]int{max(above-1, 0), min(above, n-1)})
}

// compare fills in the figures of one expiry, and its worst miss.
func (f *expiryFit) compare(s market.Slice, fitted fittedModel, isTraded map[market.Option]bool) error {
	f.Time = s.Expiry
	f.Forward = s.Forward
	f.Rate = -math.Log(s.Discount) / s.Expiry
	f.MarketVol = s.ForwardVol()
	// The first option is at the money, and the rest are the quotes.
	options := []market.Option{{Strike: s.Forward, Expiry: s.Expiry}}
	for _, q := range s.Quotes {
		options = append(options, q.Option)
	}
	prices, err := fitted.prices(s.Forward, options)
	if err != nil {
		return err
	}
	f.ModelVol, err = options[0].BlackVol(s.Forward, prices[0])
	for i, q := range s.Quotes {
		price := s.Discount * prices[i+1]
		share := price/((q.Bid+q.Ask)/2) - 1
		isOutside := price < q.Bid || price > q.Ask
		// The closer a quote is to a trade, the less it may be missed by.
		var isMissed bool
		switch {
		case isTraded[q.Option] && distance(q) <= 2*nearTheMoney:
			isMissed = math.Abs(share) > nearMiss
		case f.besideTrade && distance(q) <= nearTheMoney:
			isMissed = math.Abs(share) > nearMiss && isOutside
		case isTraded[q.Option], distance(q) <= nearTheMoney:
			isMissed = math.Abs(share) > farMiss && isOutside
		}
		if isMissed && math.Abs(share) > math.Abs(f.worst.share) {
			f.worst = miss{q, share}
		}
	}
	return err
}

// checkFit flags a model that misses where the book needs it, or that ended on a bound.
func (f *findings) checkFit(o options, in inputs, fitted fittedModel, fits []expiryFit, horizon float64) {
	remedy := "use -model deform, which fits every quote"
	if fitted.isSurface {
		remedy = "look for stale quotes near it"
	}
	worst := worstMiss(fits, horizon)
	if worst.share != 0 {
		q := worst.quote
		kind := call
		if q.Put {
			kind = put
		}
		const format = "the fit of %s misses the price of the %v %s that expires %s by %+.0f%% (line %d)"
		expiry := command.When(in.today, q.Expiry)
		f.Warn(fmt.Sprintf(format, o.model, q.Strike, kind, expiry, 100*worst.share, q.Line), remedy)
	}
	f.checkCalibration(o, fitted, remedy)
	if fitted.isSurface {
		f.noteMisses(fitted)
	}
}

// worstMiss returns the largest miss among the expiries that matter to a book that lasts up to a horizon.
func worstMiss(fits []expiryFit, horizon float64) (worst miss) {
	for _, fit := range fits {
		// The first tenth of a book's life has little of its CVA.
		matters := fit.besideTrade || fit.Time >= horizon/10 && fit.Time <= horizon
		if matters && math.Abs(fit.worst.share) > math.Abs(worst.share) {
			worst = fit.worst
		}
	}
	return worst
}

// checkCalibration flags a fit that ended on a bound, stopped early, or had too few quotes.
func (f *findings) checkCalibration(o options, fitted fittedModel, remedy string) {
	// A flat smile puts ξ or β on a bound, and that does no harm.
	const exactFit = 0.001 // RMS, in volatility
	bound := strings.ToLower(strings.Join(fitted.misfit.OnBound, " and "))
	if bound != "" && fitted.misfit.RMS > exactFit {
		const format = "the fit of %s ended with %s on a bound, so the model cannot follow these quotes"
		f.Warn(fmt.Sprintf(format, o.model, bound), remedy)
	} else if bound != "" {
		f.Note(fmt.Sprintf("The fit is exact. The quotes do not determine %s, which ended on a bound.", bound))
	}
	if !fitted.misfit.Converged && !fitted.isSurface {
		f.Note("The calibration stopped before it converged.")
	}
	if fitted.chain.Len() < len(fitted.parameters) {
		f.Warn(fmt.Sprintf("the fit of %s has fewer quotes than parameters", o.model),
			"give more quotes, or use -model black")
	}
}

// noteMisses says how many quotes a surface prices outside their spreads, and where the first of them are.
func (f *findings) noteMisses(fitted fittedModel) {
	const listed = 10
	quotes := fitted.chain.Len()
	inside := quotes - len(fitted.misses)
	f.Note(fmt.Sprintf("The surface prices %d of the %d quotes inside their spreads.", inside, quotes))
	if lines := missedLines(fitted); lines != nil {
		f.Note(fmt.Sprint("The first that it misses are on lines ", lines[:min(len(lines), listed)], "."))
	}
}

func missedLines(fitted fittedModel) (lines []int) {
	for _, miss := range fitted.misses {
		lines = append(lines, miss.Quote.Line)
	}
	return lines
}
