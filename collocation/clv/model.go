package clv

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Model is the CLV model. As a process, its state is the level and then the kernel's. A Gaussian
// kernel is scaled to unit variance.
type Model struct {
	Market market.Surface
	// Reversion is the speed of an Ornstein-Uhlenbeck kernel, at most 100 in size.
	// Zero gives a Brownian one. The kernel's mean and volatility have no effect.
	Reversion float64
	// Lagrange, if not nil, makes the map one polynomial. Otherwise it is monotone,
	// and within 1e-7 of the market's CDF at each date.
	Lagrange *Lagrange
	// Kernel, if not nil, takes the place of the Gaussian one. With a Heston model that was fitted to the same quotes,
	// the level has the market's smile and nearly Heston's dynamics. On the kernel's own market, it is the kernel.
	Kernel Kernel
}

// Lagrange describes a polynomial map. It suits smooth model smiles, not real ones.
type Lagrange struct {
	// Nodes is the number of Gauss nodes. Zero means 5.
	Nodes int
	// Between these increasing times, the values at the nodes are linear in time.
	// At other times they are the market's own.
	Expiries []float64
}

func (m Model) validate() error {
	if check.IsNil(m.Market) {
		return check.Missing("clv: Market")
	}
	if m.Lagrange != nil && m.Lagrange.Expiries != nil {
		if err := check.Increasing("clv: Expiries", m.Lagrange.Expiries, check.Positive); err != nil {
			return err
		}
	}
	if err := check.Optional("clv: Kernel", m.Kernel); err != nil {
		return err
	}
	if m.Kernel != nil && m.Reversion != 0 {
		return check.Invalid("clv: Reversion", m.Reversion, "zero, beside a Kernel")
	}
	const fastest = 100
	return check.Within("clv: Reversion", m.Reversion, -fastest, fastest)
}

// Map returns g(t, ·), from the standard normal kernel to the level. For a Kernel, that is its normal score.
func (m Model) Map(t float64) (*collocation.Sampler, error) {
	if err := m.validate(); err != nil {
		return nil, err
	}
	law, err := m.law(t)
	if err != nil {
		return nil, err
	}
	const cdfTolerance = 1e-7
	options := collocation.Options{Tolerance: cdfTolerance}
	if m.Lagrange != nil {
		options = collocation.Options{Nodes: m.Lagrange.Nodes}
	}
	sampler, err := collocation.New(law, options)
	if err != nil {
		return nil, fmt.Errorf("clv: at time %v: %w", t, err)
	}
	return sampler, nil
}

// law returns the market's, or between two of a Lagrange map's expiries, one whose quantiles are linear in time.
func (m Model) law(t float64) (collocation.Law, error) {
	var expiries []float64
	if m.Lagrange != nil {
		expiries = m.Lagrange.Expiries
	}
	i := sort.SearchFloat64s(expiries, t)
	if i > 0 && i < len(expiries) && t < expiries[i] {
		before, beforeErr := m.law(expiries[i-1])
		after, err := m.law(expiries[i])
		w := (t - expiries[i-1]) / (expiries[i] - expiries[i-1])
		between := collocation.Law{
			Support:  after.Support,
			Atom:     min(before.Atom, after.Atom),
			Quantile: func(p float64) float64 { return (1-w)*before.Quantile(p) + w*after.Quantile(p) },
		}
		return between, cmp.Or(beforeErr, err)
	}
	smile, err := m.Market.Smile(t)
	if err != nil {
		return collocation.Law{}, err
	}
	return collocation.From(smile), nil
}

// Discretize makes the model an mc.Process.
func (m Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	if err := cmp.Or(m.validate(), err); err != nil {
		return mc.Stepper{}, err
	}
	if m.Kernel != nil {
		return m.discretizeKernel(grid)
	}
	maps := make([]*collocation.Sampler, len(steps))
	for k, step := range steps {
		if !step.Observed {
			continue
		}
		maps[k], err = m.Map(step.To)
		if err := cmp.Or(err, grid.Context().Err()); err != nil {
			return mc.Stepper{}, err
		}
	}
	// The kernel weighs its Brownian motion unevenly over a step. That loses (Reversion·dt)²/24 of
	// a correlation, which is under this rate up to Reversion·dt = 0.5.
	decorrelation := math.Abs(m.Reversion) / 48
	advance := func(k int, b *mc.Block) {
		// Z ← √(1 − fresh)·Z + √fresh·normal, which keeps the variance at 1
		kernel := b.State[1]
		fresh := m.freshShare(steps[k])
		vec.Affine(kernel, kernel, math.Sqrt(1-fresh), 0)
		vec.AddScaled(kernel, kernel, b.Normals[0], math.Sqrt(fresh))
		if maps[k] != nil {
			maps[k].Map(b.State[0], kernel)
		}
	}
	return mc.Stepper{
		Steps: steps, Initial: []float64{1, 0}, Factors: 1, Derived: 1, NotMartingale: true, Decorrelation: decorrelation,
		Advance: advance,
	}, nil
}

// freshShare returns the share of the kernel's variance that a step adds.
func (m Model) freshShare(step mc.Step) float64 {
	// With v(t) = ∫ exp(−2·Reversion·s) ds from 0 to t, it is v(dt)/v(To). In this form no exponential overflows.
	rate := 2 * math.Abs(m.Reversion)
	share := step.Length() * special.Decay(rate*step.Length()) / (step.To * special.Decay(rate*step.To))
	return min(share*math.Exp(2*min(m.Reversion, 0)*step.From), 1)
}
