package index

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// MaxStocks limits a model.
const MaxStocks = 1000

// Stock is a member of an index.
type Stock struct {
	// Weight is its share of the index's forward. Weights are scaled to sum to 1.
	Weight float64
	Beta   float64
	// Vol is its own local volatility η. Calibrate and ConstantCorrelation take it as
	// the whole of its local volatility.
	Vol sde.Coefficient
}

// Model is the coupled model. As an mc.Process its state is the index's level and
// then each stock's. It takes Euler steps in the logarithms, with the volatilities
// of each step's middle; the default step is 1/52 year, or shorter if a small pilot run
// shows that the smile of the index, or of the steepest stock, needs that.
type Model struct {
	// Vol is the index's local volatility σ.
	Vol    sde.Coefficient
	Stocks []Stock
	// Original makes the index the weighted sum of the stocks. Otherwise it follows
	// dI/I = σ dB by itself, the limit for many stocks, which fits its smile exactly
	// and lets any few stocks be simulated.
	Original bool
}

// Discretize makes the model an mc.Process.
func (m Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	plan, err := m.plan(grid)
	if err != nil {
		return mc.Stepper{}, err
	}
	s, err := m.discretize(plan)
	if err == nil {
		alone, _ := Model{Vol: m.Vol}.discretize(plan) // on the same steps, so it cannot fail
		s.HeavyTail = stepsize.SpreadsFar(alone)
	}
	return s, err
}

func (m Model) discretize(plan stepsize.Plan) (mc.Stepper, error) {
	return discretize(m.Stocks, m.Original, plan, func(t, dt float64, b *mc.Block) {
		common, shared, own := b.Scratch(), b.Scratch(), b.Scratch()
		m.Vol(common, t, b.State[0])
		for j, stock := range m.Stocks {
			vec.Affine(shared, common, stock.Beta, 0)
			stock.Vol(own, t, b.State[j+1])
			move(b.State[j+1], dt, shared, b.Normals[0], own, b.Normals[j+1])
		}
		clear(own)
		move(b.State[0], dt, common, b.Normals[0], own, shared)
	})
}

func (m Model) plan(grid mc.TimeGrid) (stepsize.Plan, error) {
	if m.Vol == nil {
		return stepsize.Plan{}, check.Missing("index: Vol")
	}
	return planSteps(grid, m.Vol, m.Stocks)
}

// ConstantCorrelation is the usual model: each stock has its local volatility, and
// every two have one correlation. Its state is that of an Original model.
type ConstantCorrelation struct {
	Stocks []Stock // whose Beta is not used
	Rho    float64 // from 0 to 1
}

// Discretize makes the model an mc.Process.
func (c ConstantCorrelation) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := check.Within("index: Rho", c.Rho, 0, 1); err != nil {
		return mc.Stepper{}, err
	}
	plan, err := planSteps(grid, nil, c.Stocks)
	if err != nil {
		return mc.Stepper{}, err
	}
	return discretize(c.Stocks, true, plan, func(t, dt float64, b *mc.Block) {
		shared, own := b.Scratch(), b.Scratch()
		for j, stock := range c.Stocks {
			stock.Vol(own, t, b.State[j+1])
			vec.Affine(shared, own, math.Sqrt(c.Rho), 0)
			vec.Affine(own, own, math.Sqrt(1-c.Rho), 0)
			move(b.State[j+1], dt, shared, b.Normals[0], own, b.Normals[j+1])
		}
	})
}

func middle(step mc.Step) float64 { return (step.From + step.To) / 2 }

func validateStocks(stocks []Stock) error {
	err := check.Within("index: the number of Stocks", len(stocks), 0, MaxStocks)
	for j := 0; j < len(stocks) && err == nil; j++ {
		field := fmt.Sprintf("index: Stocks[%d]", j)
		if stocks[j].Vol == nil {
			return check.Missing(field + ".Vol")
		}
		err = cmp.Or(check.NonNegative(field+".Weight", stocks[j].Weight), check.Finite(field+".Beta", stocks[j].Beta))
	}
	return err
}

// discretize returns the stepper of valid stocks. If they are summed, that makes the index.
func discretize(stocks []Stock, summed bool, plan stepsize.Plan, advance func(t, dt float64, b *mc.Block)) (mc.Stepper, error) {
	steps, err := plan.Grid.Steps(0)
	var total float64
	for _, stock := range stocks {
		total += stock.Weight
	}
	s := mc.Stepper{Steps: steps, Breaks: plan.Breaks, Initial: slices.Repeat([]float64{1}, len(stocks)+1), Factors: len(stocks) + 1}
	s.Advance = func(k int, b *mc.Block) {
		advance(middle(steps[k]), steps[k].Length(), b)
		if !summed {
			return
		}
		clear(b.State[0])
		for j, stock := range stocks {
			vec.AddScaled(b.State[0], b.State[0], b.State[j+1], stock.Weight/total)
		}
	}
	s.NoDriver = summed // a sum is driven by every stock's noise, in shares that change
	if summed {
		err = cmp.Or(err, check.Positive("index: the sum of the weights", total))
	}
	return s, err
}

// move steps a level under two volatilities with their normals. It overwrites the
// volatilities and the second normal.
func move(level []float64, dt float64, shared, z, own, ownZ []float64) {
	root := math.Sqrt(dt)
	vec.AddScaled(ownZ, ownZ, own, -root/2)
	vec.Mul(own, own, ownZ)
	vec.AddScaled(ownZ, z, shared, -root/2)
	vec.MulAdd(own, shared, ownZ, own)
	vec.MulExp(level, level, own, root, 0)
}

// WorstOf is a strip of calls or puts on the worst performance S(T)/S(0) of all the
// stocks, with one output for each strike. The prices are not discounted.
type WorstOf struct {
	// Growth holds each stock's forward over its spot. Nil means 1.
	Growth  []float64
	Strikes []float64
	Put     bool
}

// Outputs returns the number of strikes.
func (w WorstOf) Outputs([]float64) (int, error) {
	return len(w.Strikes), cmp.Or(check.Each("index: Growth", w.Growth, check.Positive), check.Each("index: Strikes", w.Strikes, check.Finite))
}

// Evaluate writes each strike's payoff. It panics unless there is a stock, and a
// Growth for each if any.
func (w WorstOf) Evaluate(out [][]float64, paths *mc.Paths) {
	if stocks := paths.Variables() - 1; stocks == 0 || w.Growth != nil && len(w.Growth) != stocks {
		panic("index: WorstOf does not match the model's stocks")
	}
	worst, performance, gap := paths.Scratch(), paths.Scratch(), paths.Scratch()
	vec.Fill(worst, math.MaxFloat64)
	for j := 1; j < paths.Variables(); j++ {
		if vec.Copy(performance, paths.State(len(paths.Dates())-1, j)); w.Growth != nil {
			vec.Affine(performance, performance, w.Growth[j-1], 0)
		}
		vec.AddScaled(gap, performance, worst, -1)
		vec.Select(worst, gap, worst, performance)
	}
	for i, strike := range w.Strikes {
		vec.Payoff(out[i], worst, 1, strike, w.Put)
	}
}
