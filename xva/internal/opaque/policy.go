package opaque

import (
	"cmp"
	"context"
	"fmt"

	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// observeChoice returns the variables on an alternative's date, and the holder's gain from it.
func (p *Position) observeChoice(i int, b *scenario.Block) observation {
	o := p.observe(p.flows[i].choice, b)
	o.amount = b.Observe(p.flows[i].Amount)
	vec.Affine(o.amount, o.amount, p.holder, 0)
	return o
}

// fitPolicy finds when the holder should take an alternative. It compares gains with the value
// of holding on in the money of their own date, which is what the state decides.
func (p *Position) fitPolicy(ctx context.Context, sampler *sampler, basis lsmc.Basis) (policy, error) {
	defer sampler.close()
	if basis != nil {
		return p.fitPolicyOn(ctx, sampler, basis)
	}
	var stopping regress.Stopping
	observe := sampler.backwards(ctx, p.observeChoice)
	holding := make([]*regress.Function, len(p.flows))
	for i := len(p.flows) - 1; i >= 0; i-- {
		o, err := observe(i)
		if err != nil {
			return nil, err
		}
		holding[i], err = stopping.Step(o.Date, o.amount, o.deflator)
		if err != nil {
			return nil, fmt.Errorf("xva: the exercise at time %v: %w", p.flows[i].Time, err)
		}
	}
	return func(dst []float64, i int, gain []float64, b *scenario.Block) {
		switch {
		case i == len(holding)-1: // there is nothing to hold on for
			vec.Copy(dst, gain)
		case holding[i] == nil: // no path of the fit was in the money
			clear(dst)
		default:
			holding[i].Predict(dst, p.date(p.flows[i].choice, b).State)
			regress.Margin(dst, gain, dst)
		}
	}, nil
}

// fitPolicyOn is fitPolicy with a user's basis. Package lsmc compares discounted gains, so under
// random rates the discount factor joins the state.
func (p *Position) fitPolicyOn(ctx context.Context, sampler *sampler, basis lsmc.Basis) (policy, error) {
	discounted := func(i int, b *scenario.Block) observation {
		o := p.observeChoice(i, b)
		vec.Mul(o.amount, o.amount, o.deflator)
		if b.Simulation().Rates != scenario.NoPart {
			o.State = append(o.State, o.deflator)
		}
		return o
	}
	observe := sampler.backwards(ctx, discounted)
	var failure error
	fitted, err := lsmc.FitPolicy(ctx, len(p.flows), func(i int) ([][]float64, []float64) {
		var o observation
		o, failure = observe(i) // an empty observation ends the fit
		return o.State, o.amount
	}, basis)
	return func(dst []float64, i int, _ []float64, b *scenario.Block) {
		o := discounted(i, b)
		fitted.Margin(dst, i, o.State, o.amount)
	}, cmp.Or(failure, err)
}
