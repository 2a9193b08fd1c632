package main

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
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
		unit := math.Pow(10, math.Floor(math.Log10(terms.Strike*factor))-2)
		terms.Strike = unit * math.Round(terms.Strike*factor/unit)
		records[i].Trade = map[string]xva.Trade{forward: terms, call: trade.Call(terms), put: trade.Put(terms)}[kind]
	}
}

// expiries returns the book's, in order.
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
		price, discount := in.chain.Forward.Forward(expiry), in.chain.Discount.Discount(expiry)
		var options []market.Option
		for _, i := range indices {
			kind, terms := termsOf(records[i])
			if kind != forward {
				options = append(options, market.Option{Strike: terms.Strike, Expiry: expiry, Put: kind == put})
			}
		}
		prices, err := fitted.prices(price, options)
		if err != nil {
			return nil, err
		}
		for _, i := range indices {
			kind, terms := termsOf(records[i])
			each := price - terms.Strike
			if kind != forward {
				each, prices = prices[0], prices[1:]
			}
			values[i] = terms.Quantity * discount * each
		}
	}
	return values, nil
}

// Shares cost a valuation of each trade alone. Past the first number of trades they need -allocate. Their run
// has about the second number of paths over all trades, and at least the third.
const mostAllocated, allocationBudget, fewestAllocationPaths = 100, 1 << 17, 1 << 12

// tradeShares returns each trade's share of the CVA, as a fraction, or nil if there is no CVA or the trades are too many.
func tradeShares(ctx context.Context, job xva.Job, o options) ([]mc.Estimate, error) {
	if len(job.Trades) == 1 {
		return []mc.Estimate{{Value: 1}}, nil
	}
	if len(job.Trades) > mostAllocated && !o.allocate {
		return nil, nil
	}
	config := o.config
	if !o.allocate {
		config.Paths = min(config.Paths, max(allocationBudget/len(job.Trades), fewestAllocationPaths))
	}
	job.Allocate, job.PFE = true, nil
	result, err := xva.Compute(ctx, job, config)
	if err != nil || result.CVA.Value == 0 {
		return nil, err
	}
	for i, share := range result.Allocation {
		result.Allocation[i] = share.Scale(1 / result.CVA.Value)
	}
	return result.Allocation, nil
}
