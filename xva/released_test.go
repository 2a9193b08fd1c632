package xva_test

import (
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// The types here use only what the first release exported. Whatever a product or a
// model gains later, their own methods must still decide the result.

func tripled(amount xva.Observable) xva.Observable {
	if amount == nil {
		return nil
	}
	return func(dst []float64, s *xva.Scenario) {
		amount(dst, s)
		vec.Affine(dst, dst, 3, 0)
	}
}

func tripledFlows(product xva.Trade, m *xva.Market) ([]xva.Flow, error) {
	flows, err := product.Flows(m)
	for i := range flows {
		flows[i].Amount = tripled(flows[i].Amount)
	}
	return flows, err
}

// embeddedCall embeds a product, and overrides its flows and its value.
type embeddedCall struct{ trade.Call }

func (c embeddedCall) Flows(m *xva.Market) ([]xva.Flow, error) { return tripledFlows(c.Call, m) }

func (c embeddedCall) Value(m *xva.Market, t float64) (xva.Observable, error) {
	value, err := c.Call.Value(m, t)
	return tripled(value), err
}

// embeddedSwap does the same through a pointer.
type embeddedSwap struct{ *trade.Swap }

func (w embeddedSwap) Flows(m *xva.Market) ([]xva.Flow, error) { return tripledFlows(w.Swap, m) }

func (w embeddedSwap) Value(m *xva.Market, t float64) (xva.Observable, error) {
	value, err := w.Swap.Value(m, t)
	return tripled(value), err
}

// embeddedTwice has the product two levels down.
type embeddedTwice struct{ embeddedCall }

// embeddedBermudan inherits the right to exercise.
type embeddedBermudan struct{ trade.Bermudan }

func (b embeddedBermudan) Flows(m *xva.Market) ([]xva.Flow, error) {
	return tripledFlows(b.Bermudan, m)
}

// wrapper calls a product's Flows, and replaces each Amount.
type wrapper struct{ product xva.Trade }

func (w wrapper) Flows(m *xva.Market) ([]xva.Flow, error) { return tripledFlows(w.product, m) }

func TestReleasedProgramsKeepTheirOwnFlows(t *testing.T) {
	call := trade.Call{Strike: 105, Expiry: 2, Quantity: 1}
	swap := trade.Swap{Notional: 100, FixedRate: 0.03, Maturity: 6}
	put := trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(2, 4).Dates}
	for name, jobs := range map[string][2]xva.Job{
		"embedded call":      {newJob(black, call), newJob(black, embeddedCall{call})},
		"embedded, a Heston": {newJob(skewed, call), newJob(skewed, &embeddedCall{call})},
		"embedded twice":     {newJob(black, call), newJob(black, embeddedTwice{embeddedCall{call}})},
		"embedded swap":      {ratesJob(swap), ratesJob(embeddedSwap{&swap})},
		"embedded Bermudan":  {newJob(black, put), newJob(black, embeddedBermudan{put})},
		"wrapped call":       {newJob(skewed, call), newJob(skewed, wrapper{call})},
		"wrapped forward":    {newJob(black, forward), newJob(black, wrapper{forward})},
	} {
		plain, own := compute(t, jobs[0], 1<<15).CVA.Scale(3), compute(t, jobs[1], 1<<15).CVA
		testkit.Near(t, name, own.Value, plain.Value, 4*own.Plus(plain).StdErr+0.01*plain.Value)
	}
}

// calmer hides all but a model's Discretize.
type calmer struct{ mc.Process }

// calmerBlack embeds a model, and overrides how it is simulated.
type calmerBlack struct{ sde.Black }

func (c calmerBlack) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	return sde.Black{Vol: c.Vol / 2}.Discretize(grid)
}

func TestReleasedProgramsKeepTheirOwnProcess(t *testing.T) {
	put := trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(2, 4).Dates}
	half := sde.Black{Vol: black.Vol / 2}
	want := compute(t, newJob(half, put), 1<<15).Value
	for _, process := range []mc.Process{calmerBlack{black}, calmer{half}} {
		got := compute(t, newJob(process, put), 1<<15).Value
		testkit.Near(t, "value", got.Value, want.Value, 4*got.Plus(want).StdErr+0.01*want.Value)
	}
}
