package xva_test

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// This file is a slow engine that revalues each trade on each path. It shares only the paths
// with package xva.

// path is one simulated path.
type path struct {
	paths *mc.Paths
	index int
}

func (p path) state(t float64, variable int) float64 {
	return p.paths.State(sort.SearchFloat64s(p.paths.Dates(), t-1e-9), variable)[p.index]
}

type slowFlow struct {
	time, amount float64
	settled      bool
}

func (f slowFlow) countsAt(t float64) bool {
	if f.settled {
		return f.time > t+2e-9
	}
	return f.time > t-1e-9
}

// slowTrade is a trade beside its exact revaluation.
type slowTrade struct {
	xva.Trade
	times []float64 // at which it reads the market or pays
	flows func(p path) []slowFlow
	// value is that of the flows that count at time t.
	value func(p path, t float64) float64
}

// stops is a trade with no value, which makes xva simulate some times.
type stops []float64

func (s stops) Flows(m *xva.Market) ([]xva.Flow, error) {
	return []xva.Flow{{Amount: func(dst []float64, _ *xva.Scenario) { clear(dst) }}}, nil
}

func (s stops) Value(m *xva.Market, _ float64) (xva.Observable, error) {
	for _, t := range s {
		m.Spot("", t)
	}
	return func(dst []float64, _ *xva.Scenario) { clear(dst) }, nil
}

// replay returns the CVA and the DVA of a job with one process, and all the times that it simulated.
func replay(t *testing.T, job xva.Job, process mc.Process, trades []slowTrade, config mc.Config) (cva, dva float64, times []float64) {
	c, exposureTimes := job.Collateral, append([]float64{0}, job.Dates.Dates...)
	for _, at := range exposureTimes {
		times = append(times, at, at+c.MarginPeriod)
	}
	for _, trade := range trades {
		times = append(times, trade.times...)
	}
	slices.Sort(times)
	times = slices.CompactFunc(times, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 })
	paths := testkit.Must(mc.Simulate(t.Context(), process, mc.TimeGrid{Dates: times}, config))
	theirLosses, ourLosses := testkit.Must(job.Counterparty.Losses(exposureTimes)), testkit.Must(job.Own.Losses(exposureTimes))
	never := &xva.Terms{Threshold: math.Inf(1), MinimumTransfer: cmp.Or(c.Theirs, c.Ours, &xva.Terms{}).MinimumTransfer}
	theirs, ours := cmp.Or(c.Theirs, never), cmp.Or(c.Ours, never)

	for i := range paths.Len() {
		p := path{paths, i}
		discount := func(at float64) float64 {
			if job.Rates == nil {
				return job.Discount.Discount(at)
			}
			return job.Discount.Discount(at) * p.state(at, paths.Variables()-2)
		}
		value := func(at float64) (sum float64) {
			for _, trade := range trades {
				sum += trade.value(p, at)
			}
			return sum
		}
		var flows []slowFlow
		for _, trade := range trades {
			flows = append(flows, trade.flows(p)...)
		}
		var margin float64
		for k, open := range exposureTimes {
			v, closeOut := value(open), open+c.MarginPeriod
			call := max(v-theirs.Threshold, 0) + min(v+ours.Threshold, 0) - margin
			if k == 0 || call >= theirs.MinimumTransfer || call <= -ours.MinimumTransfer {
				margin += call
			}
			if c.MarginPeriod > 0 {
				v = value(closeOut)
			}
			exposure := discount(closeOut)*v - discount(open)*(margin+c.IndependentAmount)
			for _, f := range flows {
				if f.countsAt(open) && !f.countsAt(closeOut) {
					exposure += discount(f.time) * f.amount
				}
			}
			cva += theirLosses[k] * max(exposure, 0) / float64(paths.Len())
			dva += ourLosses[k] * max(-exposure, 0) / float64(paths.Len())
		}
	}
	return cva, dva, times
}

// gridValue is a function of one variable, known on a uniform grid.
type gridValue struct {
	low, step float64
	values    []float64
}

func newGridValue(low, high float64, f func(x float64) float64) gridValue {
	const nodes = 1500
	g := gridValue{low: low, step: (high - low) / (nodes - 1)}
	for i := range nodes {
		g.values = append(g.values, f(low+float64(i)*g.step))
	}
	return g
}

// mean returns the function's mean under a normal law, by the trapezoid rule.
func (g gridValue) mean(centre, deviation float64) float64 {
	var sum, mass float64
	first, last := int((centre-7*deviation-g.low)/g.step), int((centre+7*deviation-g.low)/g.step)+1
	for i := first; i <= last; i++ {
		z := (g.low + float64(i)*g.step - centre) / deviation
		weight := math.Exp(-z * z / 2)
		sum += weight * g.values[min(max(i, 0), len(g.values)-1)]
		mass += weight
	}
	return sum / mass
}

// slowRight is a right to exercise on one Gaussian variable, by backward quadrature.
type slowRight struct {
	times []float64
	gain  func(exercise int, x float64) float64
	// move gives the law of x at a later time, and the bond price that discounts from then.
	move   func(from, to, x float64) (mean, deviation, bond float64)
	values []gridValue // at each exercise, before the choice
}

func (r *slowRight) solve(reach float64) *slowRight {
	r.values = make([]gridValue, len(r.times))
	for j, t := range slices.Backward(r.times) {
		r.values[j] = newGridValue(-reach, reach, func(x float64) float64 { return max(r.gain(j, x), r.holding(t, x)) })
	}
	return r
}

// holding returns the value of the exercises after time t.
func (r *slowRight) holding(t, x float64) float64 {
	next := sort.SearchFloat64s(r.times, t+1e-9)
	if next == len(r.times) {
		return 0
	}
	mean, deviation, bond := r.move(t, r.times[next], x)
	return bond * r.values[next].mean(mean, deviation)
}

// choice returns the exercise that the holder makes up to time t, or −1.
func (r *slowRight) choice(t float64, x func(t float64) float64) int {
	for j, at := range r.times {
		if at > t+1e-9 {
			break
		}
		gain := r.gain(j, x(at))
		if gain > 0 && gain > r.holding(at, x(at)) {
			return j
		}
	}
	return -1
}
