package xva_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/index"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// reading is the price of an asset at a time.
type reading struct {
	asset string
	time  float64
}

// payoff is a user's trade: a function of some prices, paid at a time.
type payoff struct {
	readings []reading
	time     float64
	pays     func(prices []float64) float64
}

// observe returns a function of the prices, where any after time t are read at t.
func (p payoff) observe(m *xva.Market, t float64, f func(prices []float64) float64) xva.Observable {
	var spots []xva.Observable
	for _, r := range p.readings {
		spots = append(spots, m.Spot(r.asset, min(r.time, t)))
	}
	return func(dst []float64, s *xva.Scenario) {
		rows, prices := make([][]float64, len(spots)), make([]float64, len(spots))
		for j, spot := range spots {
			rows[j] = s.Scratch()
			spot(rows[j], s)
		}
		for i := range dst {
			for j := range prices {
				prices[j] = rows[j][i]
			}
			dst[i] = f(prices)
		}
	}
}

func (p payoff) Flows(m *xva.Market) ([]xva.Flow, error) {
	return []xva.Flow{{Time: p.time, Amount: p.observe(m, p.time, p.pays)}}, nil
}

// priced is a payoff with its closed form.
type priced struct {
	payoff
	value func(t float64, prices []float64) float64
}

func (p priced) Value(m *xva.Market, t float64) (xva.Observable, error) {
	if t > p.time-1e-9 {
		return p.observe(m, t, p.pays), nil
	}
	return p.observe(m, t, func(prices []float64) float64 { return p.value(t, prices) }), nil
}

// matchesItsFormula compares a margined trade with the same trade valued by its closed form.
func matchesItsFormula(t *testing.T, what string, job xva.Job, own xva.Trade, exact priced, tolerance float64) {
	t.Helper()
	job.Collateral = margined
	truth := job
	job.Trades, truth.Trades = []xva.Trade{own}, []xva.Trade{exact}
	want := compute(t, truth, 1<<13).CVA.Value
	change := testkit.Must(xva.Compare(t.Context(), job, truth, mc.Config{Paths: 1 << 13, Seed: 1})).CVA
	within(t, what, mc.Estimate{Value: want + change.Value, StdErr: change.StdErr}, want, 0, tolerance)
}

// lognormalCall returns E[max(X − strike, 0)] for a lognormal X.
func lognormalCall(mean, strike, variance float64) float64 {
	return testkit.Must(market.Option{Strike: strike, Expiry: 1}.Black(mean, math.Sqrt(variance)))
}

// blackAssets is a job with no rates or dividends, and assets named 0, 1, … at 100.
func blackAssets(count int, vol, rho float64) (job xva.Job, final []reading) {
	job = newJob(nil)
	correlation := mat.NewSymDense(count, nil)
	job.Assets, job.Discount, job.Correlation = nil, market.FlatRate(0), correlation
	for i := range count {
		job.Assets = append(job.Assets, xva.Asset{Name: fmt.Sprint(i), Forward: market.FlatForward{Spot: 100}, Process: sde.Black{Vol: vol}})
		final = append(final, reading{fmt.Sprint(i), 2})
		for j := range i {
			correlation.SetSym(i, j, rho)
		}
		correlation.SetSym(i, i, 1)
	}
	return job, final
}

func TestMarginedOptionsOnSeveralAssets(t *testing.T) {
	const vol, rho = 0.25, 0.4
	job, final := blackAssets(2, vol, rho)
	margrabe := func(t float64, s []float64) float64 { return lognormalCall(s[0], s[1], 2*vol*vol*(1-rho)*(2-t)) }
	exchange := priced{payoff{final, 2, func(s []float64) float64 { return max(s[0]-s[1], 0) }}, margrabe}
	matchesItsFormula(t, "exchange", job, exchange.payoff, exchange, 0.01)
	best := priced{payoff{final, 2, func(s []float64) float64 { return max(s[0], s[1]) - (s[0]+s[1])/2 }},
		func(t float64, s []float64) float64 { return margrabe(t, s) + (s[1]-s[0])/2 }}
	matchesItsFormula(t, "best of two, hedged", job, best.payoff, best, 0.03)
}

func TestMarginedBasket(t *testing.T) {
	testkit.Long(t)
	const n, vol, rho = 8, 0.25, 0.4
	job, final := blackAssets(n, vol, rho)
	mean := func(s []float64) (product float64) {
		for _, price := range s {
			product += math.Log(price) / n
		}
		return math.Exp(product)
	}
	basket := priced{payoff{final, 2, func(s []float64) float64 { return max(mean(s)-100, 0) }}, func(t float64, s []float64) float64 {
		variance := vol * vol * (rho + (1-rho)/n) * (2 - t)
		return lognormalCall(mean(s)*math.Exp((variance-vol*vol*(2-t))/2), 100, variance)
	}}
	matchesItsFormula(t, "geometric basket", job, basket.payoff, basket, 0.03)
}

// averaged is a payoff on a geometric average, which is its state.
type averaged struct{ payoff }

func geometricMean(prices []float64) float64 {
	var sum float64
	for _, price := range prices {
		sum += math.Log(price)
	}
	return math.Exp(sum / float64(len(prices)))
}

func (a averaged) State(m *xva.Market, t float64) []xva.Observable {
	return []xva.Observable{a.observe(m, t, geometricMean)}
}

func TestMarginedAsian(t *testing.T) {
	testkit.Slow(t)
	const vol, fixings = 0.3, 12
	job, _ := blackAssets(1, vol, 0)
	asian := priced{payoff: payoff{time: 2, pays: func(s []float64) float64 { return max(geometricMean(s)-100, 0) }}}
	for _, at := range mc.Grid(2, fixings).Dates {
		asian.readings = append(asian.readings, reading{"0", at})
	}
	asian.value = func(t float64, s []float64) float64 {
		var drift, variance float64
		for _, r := range asian.readings {
			drift -= vol * vol / 2 * max(r.time-t, 0) / fixings
			for _, other := range asian.readings {
				variance += vol * vol * max(min(r.time, other.time)-t, 0) / (fixings * fixings)
			}
		}
		return lognormalCall(geometricMean(s)*math.Exp(drift+variance/2), 100, variance)
	}
	matchesItsFormula(t, "CVA", job, averaged{asian.payoff}, asian, 0.01)
}

func TestMarginedDigital(t *testing.T) {
	const vol = 0.25
	job, final := blackAssets(1, vol, 0)
	pays := func(s []float64) float64 { return max(math.Copysign(1, s[0]-110), 0) }
	digital := priced{payoff{final, 2, pays}, func(t float64, s []float64) float64 {
		deviation := vol * math.Sqrt(2-t)
		return special.NormalCDF(math.Log(s[0]/110)/deviation - deviation/2)
	}}
	matchesItsFormula(t, "on nodes", job, digital.payoff, digital, 0.001)

	// One that fails far from any path is regressed.
	fussy := digital.payoff
	fussy.pays = func(s []float64) float64 { return make([]float64, 700)[int(s[0])] + digital.pays(s) }
	matchesItsFormula(t, "regressed", job, fussy, digital, 0.03)
}

// A long job's sample does not fit in memory at once, so it is drawn again for each lot of dates.
func TestLongJobKeepsItsSample(t *testing.T) {
	job, final := blackAssets(1, 0.25, 0)
	job.Dates = mc.Grid(2, 150)
	call := priced{payoff{final, 2, func(s []float64) float64 { return max(s[0]-100, 0) }},
		func(t float64, s []float64) float64 { return lognormalCall(s[0], 100, 0.0625*(2-t)) }}
	hideProcesses(&job)
	matchesItsFormula(t, "CVA", job, call.payoff, call, 0.005)
}

// reverting has mean 1, but is no martingale, and does not say so.
type reverting struct{}

func (reverting) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	return mc.Stepper{Steps: steps, Initial: []float64{1}, Factors: 1, Advance: func(k int, b *mc.Block) {
		decay := math.Exp(-steps[k].Length())
		for i, z := range b.Normals[0] {
			b.State[0][i] = 1 + decay*(b.State[0][i]-1) + 0.2*math.Sqrt(1-decay*decay)*z
		}
	}}, err
}

func TestHedgeAllowsForAnUndeclaredDrift(t *testing.T) {
	job, final := blackAssets(1, 0, 0)
	job.Assets[0].Process = reverting{}
	forward := priced{payoff{final, 2, func(s []float64) float64 { return s[0] - 100 }},
		func(t float64, s []float64) float64 { return math.Exp(t-2) * (s[0] - 100) }}
	matchesItsFormula(t, "CVA", job, forward.payoff, forward, 0.03)
}

func TestCallOnAnIndexOfManyStocks(t *testing.T) {
	testkit.Slow(t)
	const vol = 0.2
	flat := func(dst []float64, _ float64, _ []float64) {
		for i := range dst {
			dst[i] = vol
		}
	}
	model := index.Model{Vol: flat}
	for range 16 {
		model.Stocks = append(model.Stocks, index.Stock{Weight: 1, Beta: 1, Vol: flat})
	}
	job := plainJob(model, 1, longCall(100, 1))
	job.Dates = mc.Grid(1, 4).WithMaxStep(0.25)
	price := rate.Discount(1) * lognormalCall(100*math.Exp(0.03), 100, vol*vol)
	agree(t, "value", compute(t, job, 1<<15).Value, price)

	job.Collateral = margined
	alone := job
	alone.Assets = plainJob(sde.Black{Vol: vol}, 1).Assets
	want := compute(t, alone, 1<<17).CVA
	within(t, "margined", compute(t, job, 1<<15).CVA, want.Value, want.StdErr, 0.01)
}

func TestRegressionIgnoresAssetsThatItDoesNotRead(t *testing.T) {
	job, _ := blackAssets(40, 0.25, 0.3)
	job.Trades, job.Collateral = []xva.Trade{trade.Call{Asset: "7", Strike: 100, Expiry: 2, Quantity: 1}}, margined
	regressed := job
	regressed.Regression.Always = true
	change := testkit.Must(xva.Compare(t.Context(), regressed, job, mc.Config{Paths: 1 << 12})).CVA
	testkit.Near(t, "CVA", change.Value, 0, 0.005*compute(t, job, 1<<12).CVA.Value+3*change.StdErr)
}
