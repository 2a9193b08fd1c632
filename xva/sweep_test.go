package xva_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/trade"
)

// draw makes up jobs.
type draw struct{ *rand.Rand }

func (d draw) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func (d draw) scale(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }

func (d draw) sign() float64 { return float64(1 - 2*d.IntN(2)) }

// time is on a date, inside a margin period, or anywhere.
func (d draw) time(job xva.Job) float64 {
	dates := job.Dates.Dates
	date := dates[d.IntN(len(dates))]
	switch d.IntN(4) {
	case 0:
		return date
	case 1:
		return date + d.Float64()*job.Collateral.MarginPeriod
	}
	return d.between(0.1, 1.3) * dates[len(dates)-1]
}

// job has dates, credit and an agreement, for trades whose value moves by about a size.
func (d draw) job(horizon, size float64) xva.Job {
	job := xva.Job{
		Discount:     market.FlatRate(d.between(-0.01, 0.06)),
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Own:          credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(horizon, 3+d.IntN(6)),
	}
	terms := func() *xva.Terms {
		return &xva.Terms{Threshold: float64(d.IntN(2)) * d.between(0, size), MinimumTransfer: float64(d.IntN(2)) * size / 10}
	}
	switch period := d.scale(5, 30) / 365; d.IntN(5) {
	case 0:
		job.Collateral = xva.Collateral{Theirs: terms(), IndependentAmount: d.between(0, size/10)}
	case 1:
		job.Collateral = xva.Collateral{Theirs: terms(), Ours: terms(), MarginPeriod: period}
	case 2, 3:
		job.Collateral = xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: period}
	}
	return job
}

// pricer returns an option's undiscounted price on a path, given the forward for its expiry.
type pricer func(p path, t, forward float64, option market.Option) float64

func (d draw) assetModel(name string) (mc.Process, pricer) {
	vol := d.scale(0.08, 0.7)
	switch name {
	case "black":
		return sde.Black{Vol: vol}, func(p path, t, forward float64, o market.Option) float64 {
			return testkit.Must(o.Black(forward*p.state(t, 0), vol))
		}
	case "cev":
		model := cev.Model{Forward: 1, Sigma: vol, Beta: d.between(0.1, 0.95)}
		return model, func(p path, t, forward float64, o market.Option) float64 {
			now := model
			now.Forward, o.Strike = p.state(t, 0), o.Strike/forward
			if now.Forward < 1e-7 { // absorbed, or as good as
				return forward * o.Intrinsic(0)
			}
			return forward * testkit.Must(now.Price(o))
		}
	}
	model := heston.Model{
		V0:    vol * vol,
		Kappa: d.scale(0.2, 6),
		Theta: vol * vol * d.scale(0.4, 2.5),
		Xi:    d.scale(0.1, 1.5),
		Rho:   d.between(-0.95, 0.4),
	}
	return model, func(p path, t, forward float64, o market.Option) float64 {
		now := model
		now.V0 = p.state(t, 1)
		return testkit.Must(now.Price(forward*p.state(t, 0), o))
	}
}

// european is a call, a put or, with no pricer, a forward.
func european(job xva.Job, terms trade.Forward, put bool, price pricer) slowTrade {
	forward := job.Assets[0].Forward.Forward(terms.Expiry)
	payoff := func(p path, t float64) float64 { return forward*p.state(t, 0) - terms.Strike }
	s := slowTrade{Trade: terms, times: []float64{terms.Expiry}}
	if price != nil {
		s.Trade = map[bool]xva.Trade{false: trade.Call(terms), true: trade.Put(terms)}[put]
		payoff = func(p path, t float64) float64 {
			option := market.Option{Strike: terms.Strike, Expiry: terms.Expiry - t, Put: put}
			if option.Expiry < 1e-9 {
				return option.Intrinsic(forward * p.state(t, 0))
			}
			return price(p, t, forward, option)
		}
	}
	s.flows = func(p path) []slowFlow {
		return []slowFlow{{time: terms.Expiry, amount: terms.Quantity * payoff(p, terms.Expiry)}}
	}
	s.value = func(p path, t float64) float64 {
		if t > terms.Expiry+1e-9 {
			return 0
		}
		return terms.Quantity * payoff(p, t) * job.Discount.Discount(terms.Expiry) / job.Discount.Discount(t)
	}
	return s
}

// inCash completes a trade that is a right settled in cash.
func inCash(s slowTrade, r *slowRight, weight float64, x func(p path) func(t float64) float64) slowTrade {
	s.times = append(s.times, r.times...)
	taken := func(p path, t float64) []slowFlow {
		j := r.choice(t, x(p))
		if j < 0 {
			return nil
		}
		return []slowFlow{{time: r.times[j], amount: weight * r.gain(j, x(p)(r.times[j]))}}
	}
	s.flows = func(p path) []slowFlow { return taken(p, math.Inf(1)) }
	s.value = func(p path, t float64) float64 {
		flows := taken(p, t)
		if flows == nil {
			return weight * r.holding(t, x(p)(t))
		} else if flows[0].countsAt(t) {
			return flows[0].amount
		}
		return 0
	}
	return s
}

func blackBermudan(job xva.Job, vol float64, b trade.Bermudan) slowTrade {
	r := &slowRight{times: b.Dates}
	r.gain = func(j int, x float64) float64 {
		return market.Option{Strike: b.Strike, Put: b.Put}.Intrinsic(job.Assets[0].Forward.Forward(b.Dates[j]) * math.Exp(x))
	}
	r.move = func(from, to, x float64) (mean, deviation, bond float64) {
		return x - vol*vol*(to-from)/2, vol * math.Sqrt(to-from), job.Discount.Discount(to) / job.Discount.Discount(from)
	}
	deviation := vol * math.Sqrt(b.Dates[len(b.Dates)-1])
	return inCash(slowTrade{Trade: b}, r.solve(deviation*(6+deviation)), b.Quantity, func(p path) func(float64) float64 {
		return func(t float64) float64 { return math.Log(p.state(t, 0)) }
	})
}

func (d draw) assetBook(name string) (job xva.Job, trades []slowTrade) {
	process, price := d.assetModel(name)
	job = d.job(d.scale(0.25, 8), 10)
	rate := float64(job.Discount.(market.FlatRate))
	// A dividend and a rate that are clear of zero keep the choice to exercise clear too.
	job.Assets = []xva.Asset{{Forward: market.FlatForward{Spot: 100, Rate: rate, Dividend: d.between(0.02, 0.05)}, Process: process}}
	for i := range 1 + d.IntN(3) {
		terms := trade.Forward{Strike: d.scale(75, 130), Expiry: d.time(job), Quantity: d.sign() * d.between(0.3, 1)}
		black, isBlack := process.(sde.Black)
		switch kind := d.IntN(4); {
		case kind == 0 && i > 0:
			trades = append(trades, european(job, terms, false, nil))
		case kind == 1 && isBlack:
			b := trade.Bermudan{Strike: terms.Strike, Quantity: terms.Quantity, Put: rate > 0.02, Dates: mc.Grid(terms.Expiry, 2+d.IntN(5)).Dates}
			trades = append(trades, blackBermudan(job, black.Vol, b))
		default:
			trades = append(trades, european(job, terms, d.IntN(2) == 0, price))
		}
	}
	return job, trades
}

// slowRates is Hull and White's model by the textbook's formulas.
type slowRates struct {
	sde.HullWhite
	curve market.DiscountCurve
}

func (m slowRates) duration(t float64) float64 { return -math.Expm1(-m.Reversion*t) / m.Reversion }

func (m slowRates) variance(t float64) float64 {
	return m.Vol * m.Vol * -math.Expm1(-2*m.Reversion*t) / (2 * m.Reversion)
}

func (m slowRates) bond(t, maturity, x float64) float64 {
	b, drift := m.duration(maturity-t), math.Pow(m.Vol*m.duration(t), 2)/2
	return m.curve.Discount(maturity) / m.curve.Discount(t) * math.Exp(-b*(x+drift)-b*b*m.variance(t)/2)
}

// swapFlows returns a swap's coupons as they are expected at time t, with x known up to then.
func (m slowRates) swapFlows(w trade.Swap, t float64, x func(t float64) float64) (flows []slowFlow) {
	for end := w.Maturity; end > max(w.Start, 0)+1e-8; end -= w.FixedPeriod {
		flows = append(flows, slowFlow{end, -w.Notional * w.FixedRate * min(w.FixedPeriod, end-w.Start), true})
	}
	for end := w.Maturity; end > max(w.Start, 0)+1e-8; end -= w.FloatingPeriod {
		start := max(end-w.FloatingPeriod, w.Start)
		var interest float64
		if seen := min(start, t); start < 0 {
			interest = *w.Fixing * (end - start)
		} else {
			interest = m.bond(seen, start, x(seen))/m.bond(seen, end, x(seen)) - 1
		}
		flows = append(flows, slowFlow{end, w.Notional * interest, true})
	}
	return flows
}

func (m slowRates) swapValue(w trade.Swap, t float64, x func(t float64) float64) (value float64) {
	for _, f := range m.swapFlows(w, t, x) {
		if f.countsAt(t) {
			value += f.amount * m.bond(t, f.time, x(t))
		}
	}
	return value
}

func factor(p path) func(t float64) float64 {
	return func(t float64) float64 { return p.state(t, p.paths.Variables()-1) }
}

func (m slowRates) swap(w trade.Swap) slowTrade {
	s := slowTrade{Trade: w, times: []float64{max(w.Start, 0)}}
	for _, f := range m.swapFlows(w, 0, func(float64) float64 { return 0 }) {
		s.times = append(s.times, f.time)
	}
	s.flows = func(p path) []slowFlow { return m.swapFlows(w, math.Inf(1), factor(p)) }
	s.value = func(p path, t float64) float64 { return m.swapValue(w, t, factor(p)) }
	return s
}

// swaption is the right to enter what is left of a swap, at its start or on some later fixed dates.
func (m slowRates) swaption(w trade.Swap, exercises int, right claim.Right) slowTrade {
	r, weight := new(slowRight), map[bool]float64{false: 1, true: -1}[right.Short]
	var swaps []trade.Swap
	var s slowTrade
	for ; len(swaps) < exercises && w.Start < w.Maturity-1e-8; w.Start += w.FixedPeriod {
		swaps, r.times, s.times = append(swaps, w), append(r.times, w.Start), append(s.times, m.swap(w).times...)
		right.Exercises = append(right.Exercises, claim.Exercise{Time: w.Start, Into: testkit.Must(w.Claims())})
	}
	s.Trade = xva.Claims{right}
	if len(swaps) == 1 {
		s.Trade = trade.Swaption{Swap: swaps[0], Short: right.Short, Physical: right.Settlement == claim.Physical}
	}
	r.gain = func(j int, x float64) float64 {
		return m.swapValue(swaps[j], r.times[j], func(float64) float64 { return x })
	}
	r.move = func(from, to, x float64) (mean, deviation, bond float64) {
		mean = x*math.Exp(-m.Reversion*(to-from)) - math.Pow(m.Vol*m.duration(to-from), 2)/2 // in the forward measure
		return mean, math.Sqrt(m.variance(to - from)), m.bond(from, to, x)
	}
	r.solve(9 * math.Sqrt(m.variance(r.times[len(r.times)-1])))
	if right.Settlement == claim.InCash {
		return inCash(s, r, weight, factor)
	}
	delivered := func(p path, t float64) (trade.Swap, bool) {
		j := r.choice(t, factor(p))
		swap := swaps[max(j, 0)]
		swap.Notional *= weight
		return swap, j >= 0
	}
	s.flows = func(p path) []slowFlow {
		if swap, ok := delivered(p, math.Inf(1)); ok {
			return m.swapFlows(swap, math.Inf(1), factor(p))
		}
		return nil
	}
	s.value = func(p path, t float64) float64 {
		if swap, ok := delivered(p, t); ok {
			return m.swapValue(swap, t, factor(p))
		}
		return weight * r.holding(t, factor(p)(t))
	}
	return s
}

func (d draw) rateBook() (job xva.Job, trades []slowTrade) {
	job = d.job(d.scale(1, 15), 3)
	m := slowRates{sde.HullWhite{Reversion: d.scale(0.005, 0.5), Vol: d.scale(0.004, 0.02)}, job.Discount}
	job.Rates = m.HullWhite
	job.Assets = []xva.Asset{{Forward: forwards, Process: black}} // for the stops to read
	for range 1 + d.IntN(3) {
		fixing, rate := d.between(0, 0.05), float64(job.Discount.(market.FlatRate))
		w := trade.Swap{Notional: d.sign() * d.between(30, 100), FixedRate: rate + d.between(-0.01, 0.01), FixedPeriod: 1, FloatingPeriod: 0.5}
		if d.IntN(2) == 0 {
			w.Start, w.Maturity, w.Fixing = -1, d.time(job)+1e-3, &fixing
			trades = append(trades, m.swap(w))
			continue
		}
		w.Start = d.time(job)
		w.Maturity = w.Start + float64(2+d.IntN(8))
		trades = append(trades, m.swaption(w, 1+2*d.IntN(2), claim.Right{Short: d.IntN(2) == 0, Settlement: claim.Settlement(d.IntN(2))}))
	}
	return job, trades
}

// Both engines see the same paths, so the only differences are the library's errors.
func TestSweepAgainstExactRevaluation(t *testing.T) {
	const negligible = 1e-7 // a billionth of the notional
	for model, c := range map[string]struct{ jobs, paths int }{
		"black": {12, 1024}, "cev": {10, 1024}, "heston": {6, 128}, "hull-white": {12, 512},
	} {
		t.Run(model, func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(testkit.Size(c.jobs/2, 8*c.jobs)) {
				d := draw{rand.New(rand.NewPCG(seed, uint64(len(model))))}
				job, trades := d.rateBook()
				var process mc.Process = mc.Joint{Processes: []mc.Process{black, job.Rates}}
				if model != "hull-white" {
					job, trades = d.assetBook(model)
					process = job.Assets[0].Process
				}
				config := mc.Config{Paths: c.paths, Seed: seed}
				cva, dva, times := replay(t, job, process, trades, config)
				job.Trades = []xva.Trade{stops(times)}
				for _, trade := range trades {
					job.Trades = append(job.Trades, trade.Trade)
				}
				what := fmt.Sprintf("seed %d: %v, %+v", seed, process, job.Trades[1:])

				solved := testkit.Must(xva.Compute(t.Context(), job, config))
				miss := math.Abs(solved.CVA.Value-cva) + math.Abs(solved.DVA.Value-dva)
				testkit.Near(t, what, miss, 0, 0.001*(cva+dva)+negligible)

				if seed%uint64(testkit.Size(3, 1)) != 0 {
					continue
				}
				// A regression's correction has noise of its own, so it is compared on more paths.
				regressed := job
				regressed.Assets = append([]xva.Asset{}, job.Assets...)
				hideProcesses(&regressed)
				change := testkit.Must(xva.Compare(t.Context(), regressed, job, mc.Config{Paths: 1 << 13, Seed: seed}))
				t.Logf("seed %d, margin period %.3f: on nodes %.1e; regressed %+.4f ± %.4f", seed, job.Collateral.MarginPeriod,
					miss/(cva+dva), change.CVA.Plus(change.DVA).Value/(cva+dva), change.CVA.Plus(change.DVA).StdErr/(cva+dva))
				if change.Flags&xva.PoorFit != 0 {
					continue
				}
				for _, difference := range []mc.Estimate{change.CVA, change.DVA} {
					testkit.Near(t, "regressed, "+what, difference.Value, 0, 0.03*(cva+dva)+4*difference.StdErr+negligible)
				}
			}
		})
	}
}
