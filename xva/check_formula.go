package xva

import (
	"context"
	"fmt"
	"math"
	"reflect"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// checkFormulas tries the formulas of a user's trades against their flows. A formula is a method,
// so a few trades of each type show whether it is right.
func (n *netting) checkFormulas(ctx context.Context, world *scenario.World, trades []Trade, config mc.Config) {
	const triesByType = 8
	var types []reflect.Type
	indexes := map[reflect.Type][]int{}
	for i, trade := range trades {
		_, hasFormula := trade.(Valuer)
		_, isCallable := trade.(Callable)
		_, isProduct := ability.Own[Product](trade)
		if !hasFormula || isCallable || isProduct {
			continue
		}
		t := reflect.TypeOf(trade)
		if indexes[t] == nil {
			types = append(types, t)
		}
		indexes[t] = append(indexes[t], i)
	}
	for _, t := range types {
		tries := min(len(indexes[t]), triesByType)
		for try := range tries {
			i := indexes[t][try*len(indexes[t])/tries]
			size := formulaError(ctx, world, forBooking(trades[i]).Flows, config)
			if size == 0 {
				continue
			}
			n.warn(Warning{
				Kind: WrongFormula, Size: size,
				Cause:  fmt.Sprintf("the Value of Trades[%d], a %v, is %s from what its Flows pay", i, t, percent(size)),
				Remedy: "correct its Value, which it may have inherited from a product that it embeds",
			})
			break
		}
	}
}

// formulaError returns how far a trade's formula is from its flows, as a share of their size, or 0 if
// that does not show. It compares them on average today, and path by path at the last payment.
func formulaError(ctx context.Context, world *scenario.World, trade *opaque.Trade, config mc.Config) float64 {
	const (
		paths     = 4096
		tolerated = 0.01 // a formula need not know of a scheme's bias
		moment    = 1e-7 // years; a value hardly moves in it
	)
	schedule := scenario.Schedule{}
	m := scenario.NewMarket(ctx, world, schedule)
	flows, err := trade.Flows(m)
	if err != nil || len(flows) == 0 {
		return 0
	}
	trial := formulaTrial{flows: flows}
	for _, flow := range flows {
		trial.deflators = append(trial.deflators, m.Deflator(flow.Time))
		trial.end = max(trial.end, flow.Time)
	}
	// A settled flow counts until a moment before its time.
	at := trial.end
	for _, flow := range flows {
		if flow.Settled && trial.isLast(flow) {
			at = max(trial.end-moment, 0)
		}
	}
	m.Date(0)
	trial.today, err = trade.Value(m, 0)
	if err == nil {
		trial.last, err = trade.Value(m, at)
	}
	trial.lastDeflator = m.Deflator(at)
	if err != nil || m.Err() != nil {
		return 0
	}
	trial.sim, err = scenario.NewSimulation(ctx, world, schedule.Fix(), 0)
	if err != nil {
		return 0
	}
	found, err := mc.Run(ctx, trial.sim, trial.sim.Grid, trial, precise(pilot(config, paths), trial.sim.Stepper))
	if err != nil {
		return 0
	}
	size := found[trialSize].Value
	for _, miss := range []mc.Estimate{found[trialToday], found[trialLast]} {
		if size > 0 && math.Abs(miss.Value) > tolerated*size+significant*miss.StdErr {
			return miss.Value / size
		}
	}
	return 0
}

// formulaTrial is the payoff of that comparison.
type formulaTrial struct {
	sim          *scenario.Simulation
	flows        []opaque.Flow
	deflators    []scenario.Deflator
	end          float64
	today, last  scenario.Observable // either may be nil
	lastDeflator scenario.Deflator
}

// Its outputs, all discounted.
const (
	trialToday = iota // the value today less the flows
	trialLast         // the distance of the last value from the last flows
	trialSize         // the size of the sum of the flows
	trialOutputs
)

func (t formulaTrial) isLast(flow opaque.Flow) bool { return flow.Time > t.end-scenario.SameTime }

func (t formulaTrial) Outputs([]float64) (int, error) { return trialOutputs, nil }

func (t formulaTrial) Evaluate(out [][]float64, paths *mc.Paths) {
	b := scenario.NewBlock(t.sim).Load(paths)
	all, last := b.Filled(0), b.Filled(0)
	for _, row := range out {
		clear(row)
	}
	mark := b.Arena().Mark()
	for i, flow := range t.flows {
		if valuation.Due(flow.Time, flow.Settled) < 0 {
			continue
		}
		amount := b.Observe(flow.Amount)
		t.deflators[i].Apply(amount, amount, b)
		vec.AddScaled(all, all, amount, 1)
		if t.isLast(flow) {
			vec.AddScaled(last, last, amount, 1)
		}
		b.Arena().Release(mark)
	}
	addSizes(out[trialSize], all)
	if t.today != nil {
		vec.AddScaled(out[trialToday], b.Observe(t.today), all, -1)
	}
	if t.last != nil {
		value := b.Observe(t.last)
		t.lastDeflator.Apply(value, value, b)
		vec.AddScaled(value, value, last, -1)
		addSizes(out[trialLast], value)
	}
}
