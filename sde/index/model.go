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
	rule := ownEquation
	if m.Original {
		rule = sumOfStocks
	}
	return discretize(m.Stocks, rule, plan, func(t, dt float64, b *mc.Block) {
		common, shared, own := b.Scratch(), b.Scratch(), b.Scratch()
		m.Vol(common, t, b.State[0])
		for j, stock := range m.Stocks {
			vec.Affine(shared, common, stock.Beta, 0)
			stock.Vol(own, t, b.State[j+1])
			move(b.State[j+1], dt, shared, b.Normals[0], own, b.Normals[j+1])
		}
		// The index has no volatility of its own, so any finite values will do as its own normals.
		clear(own)
		anyNormals := shared
		move(b.State[0], dt, common, b.Normals[0], own, anyNormals)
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
	return discretize(c.Stocks, sumOfStocks, plan, func(t, dt float64, b *mc.Block) {
		shared, own := b.Scratch(), b.Scratch()
		for j, stock := range c.Stocks {
			// Of the stock's whole variance, a share Rho is on the common normal.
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

// indexRule says where the index's level comes from.
type indexRule int

const (
	ownEquation indexRule = iota // it is stepped like a stock
	sumOfStocks                  // it is their weighted sum after each step
)

// discretize returns the stepper of valid stocks.
func discretize(
	stocks []Stock, rule indexRule, plan stepsize.Plan, advance func(t, dt float64, b *mc.Block),
) (mc.Stepper, error) {
	steps, err := plan.Grid.Steps(0)
	var total float64
	for _, stock := range stocks {
		total += stock.Weight
	}
	s := mc.Stepper{
		Steps:   steps,
		Breaks:  plan.Breaks,
		Initial: slices.Repeat([]float64{1}, len(stocks)+1),
		Factors: len(stocks) + 1,
	}
	s.Advance = func(k int, b *mc.Block) {
		advance(middle(steps[k]), steps[k].Length(), b)
		if rule == ownEquation {
			return
		}
		clear(b.State[0])
		for j, stock := range stocks {
			vec.AddScaled(b.State[0], b.State[0], b.State[j+1], stock.Weight/total)
		}
	}
	if rule == sumOfStocks {
		s.NoDriver = true // a sum is driven by every stock's noise, in shares that change
		err = cmp.Or(err, check.Positive("index: the sum of the weights", total))
	}
	return s, err
}

// move steps a level under two volatilities with their normals. It overwrites own and ownZ.
//
//	level ← level·exp(√dt·shock),    shock = own·(ownZ − own·√dt/2) + shared·(z − shared·√dt/2)
func move(level []float64, dt float64, shared, z, own, ownZ []float64) {
	root := math.Sqrt(dt)
	bracket, shock := ownZ, own
	vec.AddScaled(bracket, ownZ, own, -root/2)
	vec.Mul(shock, own, bracket)
	vec.AddScaled(bracket, z, shared, -root/2)
	vec.MulAdd(shock, shared, bracket, shock)
	vec.MulExp(level, level, shock, root, 0)
}
