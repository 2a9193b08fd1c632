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
	types, indexes := tradesWithFormulas(trades)
	for _, t := range types {
		tries := min(len(indexes[t]), triesByType)
		for try := range tries {
			i := indexes[t][try*len(indexes[t])/tries] // evenly spread over the book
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

// tradesWithFormulas returns the types of the trades that are valued by their own formulas, in the order of their
// first trades, and the indexes of each type's.
func tradesWithFormulas(trades []Trade) (types []reflect.Type, indexes map[reflect.Type][]int) {
	indexes = map[reflect.Type][]int{}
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
	return types, indexes
}

// formulaTolerance is the share by which a formula may miss the paths. It need not know of a scheme's bias.
const formulaTolerance = 0.01

// formulaError returns how far a trade's formula is from its flows, as a share of their size, or 0 if
// that does not show. It compares them on average today, and path by path at the last payment.
func formulaError(ctx context.Context, world *scenario.World, trade *opaque.Trade, config mc.Config) float64 {
	const paths = 4096
	trial, ok := newFormulaTrial(ctx, world, trade)
	if !ok {
		return 0
	}
	config = withSobol(pilotConfig(config, paths), trial.sim.Stepper)
	found, err := mc.Run(ctx, trial.sim, trial.sim.Grid, trial, config)
	if err != nil {
		return 0
	}
	size := found[trialSize].Value
	for _, miss := range []mc.Estimate{found[trialToday], found[trialLast]} {
		if size > 0 && math.Abs(miss.Value) > formulaTolerance*size+significant*miss.StdErr {
			return miss.Value / size
		}
	}
	return 0
}

// newFormulaTrial reports false if the trade has no flows, or fails.
func newFormulaTrial(ctx context.Context, world *scenario.World, trade *opaque.Trade) (trial formulaTrial, ok bool) {
	schedule := scenario.Schedule{}
	m := scenario.NewMarket(ctx, world, schedule)
	flows, err := trade.Flows(m)
	if err != nil || len(flows) == 0 {
		return trial, false
	}
	trial.flows = flows
	for _, flow := range flows {
		trial.deflators = append(trial.deflators, m.Deflator(flow.Time))
		trial.end = max(trial.end, flow.Time)
	}

	// A settled flow counts until a moment before its time.
	const moment = 1e-7 // years; a value hardly moves in it
	lastTime := trial.end
	for _, flow := range flows {
		if flow.Settled && trial.isLast(flow) {
			lastTime = max(trial.end-moment, 0)
		}
	}
	m.Date(0)
	trial.today, err = trade.Value(m, 0)
	if err != nil {
		return trial, false
	}
	trial.last, err = trade.Value(m, lastTime)
	trial.lastDeflator = m.Deflator(lastTime)
	if err != nil || m.Err() != nil {
		return trial, false
	}
	trial.sim, err = scenario.NewSimulation(ctx, world, schedule.Fix(), 0)
	return trial, err == nil
}

// formulaTrial is the payoff that compares a trade's formula with its flows.
type formulaTrial struct {
	sim          *scenario.Simulation
	flows        []opaque.Flow
	deflators    []scenario.Deflator
	end          float64             // the time of the last flow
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
	all, last := b.Filled(0), b.Filled(0) // the sums of all the discounted flows, and of the last ones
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
		// |B(0,end)·value − last|
		value := b.Observe(t.last)
		t.lastDeflator.Apply(value, value, b)
		vec.AddScaled(value, value, last, -1)
		addSizes(out[trialLast], value)
	}
}
