package main

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva/trade"
)

// The types of trade.
const forward, call, put = "forward", "call", "put"

// termsOf returns a record's type and terms.
func termsOf(record trade.Record) (kind string, terms trade.Forward) {
	switch t := record.Trade.(type) {
	case trade.Call:
		return call, trade.Forward(t)
	case trade.Put:
		return put, trade.Forward(t)
	}
	return forward, record.Trade.(trade.Forward) // the reader makes no other
}

// scaleStrikes fits the synthetic book to a market of another size. Strikes keep three digits.
func scaleStrikes(records []trade.Record, factor float64) {
	for i, record := range records {
		kind, terms := termsOf(record)
		// The place value of the third digit.
		unit := math.Pow(10, math.Floor(math.Log10(terms.Strike*factor))-2)
		terms.Strike = unit * math.Round(terms.Strike*factor/unit)
		switch kind {
		case call:
			records[i].Trade = trade.Call(terms)
		case put:
			records[i].Trade = trade.Put(terms)
		default:
			records[i].Trade = terms
		}
	}
}

// expiries returns the book's distinct expiries, in order.
func expiries(records []trade.Record) (times []float64) {
	for _, record := range records {
		times = append(times, record.Expiry)
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// tradeValues returns each trade's value today, from the model's own prices.
func tradeValues(in inputs, fitted fittedModel) ([]float64, error) {
	records := in.book.Records
	byExpiry := map[float64][]int{}
	for i, record := range records {
		byExpiry[record.Expiry] = append(byExpiry[record.Expiry], i)
	}
	values := make([]float64, len(records))
	for expiry, indices := range byExpiry {
		forwardPrice := in.chain.Forward.Forward(expiry)
		discount := in.chain.Discount.Discount(expiry)
		// The options of one expiry are priced together.
		var options []market.Option
		for _, i := range indices {
			kind, terms := termsOf(records[i])
			if kind != forward {
				options = append(options, market.Option{Strike: terms.Strike, Expiry: expiry, Put: kind == put})
			}
		}
		prices, err := fitted.prices(forwardPrice, options)
		if err != nil {
			return nil, err
		}
		for _, i := range indices {
			kind, terms := termsOf(records[i])
			unitValue := forwardPrice - terms.Strike
			if kind != forward {
				unitValue = prices[0]
				prices = prices[1:]
			}
			values[i] = terms.Quantity * discount * unitValue
		}
	}
	return values, nil
}
