package lsmc

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Bermudan is a right to exercise once, on any date of a grid.
type Bermudan struct {
	Process mc.Process
	Dates   mc.TimeGrid
	Payoff  Exercise
	// Basis is as in FitPolicy.
	Basis Basis
	// FitPaths is the number of paths of the fit. Zero means 65,536.
	FitPaths int
}

// Exercise sets dst to what exercise at time t pays, discounted to today, given
// the last date on which it is allowed. It is called from several goroutines at once.
type Exercise func(dst []float64, t, expiry float64, state [][]float64)

// Call returns the Exercise of a call.
//
// Where a forward to the expiry is worth at least as much, exercise is never right,
// and it pays nothing. So an option that is best held gets its European price.
// If a curve is nil, so is the Exercise.
func Call(strike float64, forward market.ForwardCurve, discount market.DiscountCurve) Exercise {
	return vanilla(1, strike, forward, discount)
}

// Put returns the Exercise of a put, in the way of [Call].
func Put(strike float64, forward market.ForwardCurve, discount market.DiscountCurve) Exercise {
	return vanilla(-1, strike, forward, discount)
}

// vanilla returns the Exercise of a call for the sign 1, and of a put for −1.
func vanilla(sign, strike float64, forward market.ForwardCurve, discount market.DiscountCurve) Exercise {
	const (
		rounding = 1e-13 // of the strike; a smaller gain is none
		sameTime = 1e-9  // years
	)
	if check.IsNil(forward) || check.IsNil(discount) {
		return nil
	}
	// A forward settled at time t is worth slope·level + intercept, in today's money.
	line := func(t float64) (slope, intercept float64) {
		return sign * discount.Discount(t) * forward.Forward(t), -sign * discount.Discount(t) * strike
	}
	return func(dst []float64, t, expiry float64, state [][]float64) {
		slope, intercept := line(t)
		vec.Ramp(dst, state[0], slope, intercept, 1)

		// gain = exercise now − the forward to the expiry
		lastSlope, lastIntercept := line(expiry)
		gainSlope := slope - lastSlope
		gainIntercept := intercept - lastIntercept - rounding*math.Abs(intercept)
		// Often exercise gains from the strike all the way into the money.
		gainsAtStrike := gainIntercept > gainSlope*intercept/slope
		gainsDeep := sign < 0 && gainIntercept > 0 || sign > 0 && gainSlope >= 0
		if t < expiry-sameTime && !(gainsAtStrike && gainsDeep) {
			scratch := arena.Get()
			defer scratch.Put()
			gain, zero := scratch.Take(len(dst)), scratch.Take(len(dst))
			vec.Affine(gain, state[0], gainSlope, gainIntercept)
			clear(zero)
			vec.Select(dst, gain, dst, zero)
		}
	}
}

func (b *Bermudan) pay(dst []float64, date int, state [][]float64) {
	dates := b.Dates.Dates
	b.Payoff(dst, dates[date], dates[len(dates)-1], state)
}

// The fit and the duality gap each take a fork of the seed, which keeps them independent of the price.
const (
	forkOfFit = iota
	forkOfGap
)

// Strategy is a Bermudan with its fitted policy.
type Strategy struct {
	option  Bermudan
	stepper mc.Stepper
	policy  *Policy
	states  sync.Pool // of *[][]float64, to spare each block an allocation
}

// Fit fits the exercise policy, on paths that are independent of a run with the
// same configuration. It takes the Seed and the Workers from that.
func (b Bermudan) Fit(ctx context.Context, config mc.Config) (*Strategy, error) {
	if b.Payoff == nil {
		return nil, check.Missing("lsmc: Payoff")
	}
	fitConfig := mc.Config{Paths: b.FitPaths, Seed: config.Seed, Workers: config.Workers}.Fork(forkOfFit)
	paths, err := mc.Simulate(ctx, b.Process, b.Dates, fitConfig)
	if err != nil {
		return nil, err
	}
	s := &Strategy{option: b}
	s.stepper, err = b.Process.Discretize(b.Dates.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	var state [][]float64
	payoff := make([]float64, paths.Len())
	sample := func(date int) ([][]float64, []float64) {
		state = paths.AppendState(state[:0], date)
		b.pay(payoff, date, state)
		return s.regressors(state), payoff
	}
	s.policy, err = fitPolicy(ctx, len(b.Dates.Dates), sample, b.Basis, s.roles)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// regressors returns the state with its derived variables moved to the end. They stay,
// since one may be the discount factor that scales every payoff.
func (s *Strategy) regressors(state [][]float64) [][]float64 {
	if s.stepper.Derived == 0 {
		return state
	}
	return slices.Concat(state[s.stepper.Derived:], state[:s.stepper.Derived])
}

// roles says what part each regressor plays in the default basis.
func (s *Strategy) roles(regressors [][]float64) regress.Date {
	own := len(regressors) - s.stepper.Derived
	date := regress.Date{State: regressors, Leads: own, Drivers: regressors[:own], Martingales: own}
	if s.stepper.Lognormal { // one price, and what drives its volatility
		date.Leads = 1
	}
	return date
}

// decide writes what exercise pays, and the policy's margin.
func (s *Strategy) decide(payoff, margin []float64, date int, state [][]float64) {
	s.option.pay(payoff, date, state)
	s.policy.Margin(margin, date, s.regressors(state), payoff)
}

// Price returns the value of following the policy on fresh paths. It is a lower
// bound on the option's price.
func (s *Strategy) Price(ctx context.Context, config mc.Config) (mc.Estimate, error) {
	return s.run(ctx, config, func(cash []float64, paths *mc.Paths) {
		state, ok := s.states.Get().(*[][]float64)
		if !ok {
			state = new([][]float64)
		}
		defer s.states.Put(state)
		payoff, margin := paths.Scratch(), paths.Scratch()
		clear(cash)
		// Going backwards leaves each path with the cash of its first exercise.
		for date := len(paths.Dates()) - 1; date >= 0; date-- {
			*state = paths.AppendState((*state)[:0], date)
			s.decide(payoff, margin, date, *state)
			vec.Select(cash, margin, payoff, cash)
		}
	})
}

func (s *Strategy) run(ctx context.Context, config mc.Config, payoff mc.PayoffFunc) (mc.Estimate, error) {
	estimates, err := mc.Run(ctx, s.option.Process, s.option.Dates, payoff, config)
	if err != nil {
		return mc.Estimate{}, err
	}
	return estimates[0], nil
}

// Gap returns Andersen and Broadie's duality gap: Price plus Gap is an upper bound
// on the option's price. Each outer path starts inner ones wherever it is in the
// money, so zero Paths means 512; zero inner means 1,024. Too few inner paths leave
// the bound valid but loose.
func (s *Strategy) Gap(ctx context.Context, config mc.Config, inner int) (mc.Estimate, error) {
	const defaultOuter, defaultInner, maxInner = 512, 1024, 1 << 20
	if s.stepper.WholeBatch {
		const allowed = "one with independent paths, to nest them"
		return mc.Estimate{}, check.Invalid("lsmc: the process", "one whose paths depend on each other", allowed)
	}
	if err := check.Within("lsmc: the number of inner paths", inner, 0, maxInner); err != nil {
		return mc.Estimate{}, err
	}
	config.Paths = cmp.Or(config.Paths, defaultOuter)
	return s.run(ctx, config.Fork(forkOfGap), func(gaps []float64, paths *mc.Paths) {
		for i := range gaps {
			gaps[i] = s.pathGap(ctx, paths, i, cmp.Or(inner, defaultInner))
		}
	})
}
