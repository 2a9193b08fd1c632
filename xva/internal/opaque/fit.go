package opaque

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Settings say how to fit.
type Settings struct {
	// Fits are made independently of each other. A block's Fit says which one values it.
	Fits    []Design
	Seed    uint64
	Workers int // zero means GOMAXPROCS
	// Factors holds, by part, those on whose lattices flows may be valued. It and they may be nil.
	Factors []option.Factor
	// MaxNodes limits the tables of one position on one date.
	MaxNodes int

	sharing int // the number of fits that run beside each other; zero means 1
}

// Design describes one fit.
type Design struct {
	Basis lsmc.Basis // nil for package regress alone
	Paths int
}

// each runs fits beside each other. They share the workers and the memory.
func (s Settings) each(ctx context.Context, n int, fit func(ctx context.Context, i int, s Settings) error) error {
	workers := cmp.Or(s.Workers, runtime.GOMAXPROCS(0))
	together := max(min(workers, n), 1)
	s.Workers = workers / together
	s.sharing = max(s.sharing, 1) * together
	// Every fit runs to its end, so that the error does not depend on which comes first.
	errs := make([]error, n)
	err := parallel.For(ctx, together, n, func(ctx context.Context, i int) error {
		errs[i] = fit(ctx, i, s)
		return nil
	})
	return cmp.Or(err, cmp.Or(errs...))
}

// A Fittable is a position that needs paths of its own.
type Fittable interface {
	valuation.Position
	Fit(ctx context.Context, sim *scenario.Simulation, settings Settings) error
	// Scale returns the size of the values that were fitted on a date, or 0 if none were.
	Scale(date int) float64
	// HasNoise reports whether any of its values rests on a sample.
	HasNoise() bool
	// IsTangled reports whether a value depends on many variables in ways that a fit cannot follow.
	IsTangled() bool
}

// FitAll fits positions.
func FitAll(ctx context.Context, positions []Fittable, sim *scenario.Simulation, settings Settings) error {
	return settings.each(ctx, len(positions), func(ctx context.Context, i int, settings Settings) error {
		return positions[i].Fit(ctx, sim, settings)
	})
}

// Fit makes it a Fittable.
func (p *Position) Fit(ctx context.Context, sim *scenario.Simulation, settings Settings) error {
	reads, err := p.trace(ctx, sim, settings)
	if err != nil {
		return err
	}
	err = p.fitTraced(ctx, sim, settings, reads)
	if errors.Is(err, errStrayed) { // its state or its formula reads an asset that its flows do not
		err = p.fitOn(ctx, sim, settings)
	}
	return err
}

// Scale makes it a Fittable.
func (p *Position) Scale(date int) float64 {
	if date >= len(p.stations) || len(p.stations[date].fits) == 0 || p.stations[date].fits[0] == nil {
		return 0
	}
	return p.stations[date].fits[0].scale
}

// HasNoise makes it a Fittable.
func (p *Position) HasNoise() bool { return !p.onNodes }

// IsTangled makes it a Fittable.
func (p *Position) IsTangled() bool { return p.tangled.Load() }

// trace returns what each flow reads. It refuses one that reads the market after it is paid.
func (p *Position) trace(ctx context.Context, sim *scenario.Simulation, settings Settings) ([]scenario.Reads, error) {
	const paths = 256 // one piece of a replay
	b, _, err := scenario.NewReplay(sim, settings.Seed, scenario.ForRegression, paths).Piece(ctx, 0)
	if err != nil {
		return nil, err
	}
	reads := make([]scenario.Reads, len(p.flows))
	amounts := b.Scratch()
	for i, flow := range p.flows {
		reads[i] = b.Trace(amounts, flow.Amount)
		if !check.IsFinite(vec.Sum(amounts)) {
			err := fmt.Errorf("%w: the flow of time %v is not finite on some path", check.ErrNumerical, flow.Time)
			return nil, &Error{flow.trade, err}
		}
		last := sim.Grid.Dates[reads[i].Last]
		if last > flow.Time+2*scenario.SameTime {
			field := fmt.Sprint("the last time at which the flow of time ", flow.Time, " reads the market")
			return nil, &Error{flow.trade, check.Invalid(field, last, "no later than its payment")}
		}
	}
	return reads, nil
}

// fitTraced fits the policy and the values.
func (p *Position) fitTraced(ctx context.Context, sim *scenario.Simulation, settings Settings,
	reads []scenario.Reads) error {
	p.planRoute()
	if err := p.checkLookBack(reads, sim.Grid.Dates); err != nil {
		return err
	}
	own, err := sim.Only(p.assets)
	if err != nil {
		return err
	}
	return p.fitOn(ctx, own, settings)
}

// fitOn makes each independent fit on paths of a simulation: first the policy, and then the values, which depend on it.
func (p *Position) fitOn(ctx context.Context, sim *scenario.Simulation, settings Settings) error {
	for _, s := range p.route {
		s.fits = make([]*fit, len(settings.Fits))
	}
	if p.holder != 0 {
		p.policies = make([]policy, len(settings.Fits))
	}
	return settings.each(ctx, len(settings.Fits), func(ctx context.Context, i int, settings Settings) (err error) {
		basis := settings.Fits[i].Basis
		if p.holder != 0 {
			p.policies[i], err = p.fitPolicy(ctx, newSampler(sim, settings, scenario.ForPolicy, i), basis)
		}
		if err != nil || !p.regressed {
			return err
		}
		return p.fitValues(ctx, newSampler(sim, settings, scenario.ForRegression, i), i, basis)
	})
}

// planRoute merges the stations and the waypoints. None is needed after a station with a formula.
func (p *Position) planRoute() {
	p.route = nil
	next := 0
	for k := range p.stations {
		s := &p.stations[k]
		p.route = append(p.route, s)
		until := math.Inf(1)
		if k+1 < len(p.stations) {
			until = p.stations[k+1].Time
		}
		for ; next < len(p.waypoints) && p.waypoints[next].Time < until; next++ {
			if s.formula == nil {
				p.route = append(p.route, &p.waypoints[next])
			}
		}
	}
}

// checkLookBack refuses a flow that reads the market before a valuation date and is paid after
// it, since a regression on the state at that date would average the reading away. It drops
// the waypoints that such a flow crosses.
func (p *Position) checkLookBack(reads []scenario.Reads, dates []float64) error {
	if p.looksBack {
		return nil
	}
	pending := len(p.flows) // the first flow after the station
	oldest := -1            // of the flows from pending on, the one that reads first
	for k := len(p.route) - 1; k >= 0; k-- {
		s := p.route[k]
		for ; pending > 0 && p.flows[pending-1].after(s.Time); pending-- {
			if oldest < 0 || reads[pending-1].First <= reads[oldest].First {
				oldest = pending - 1
			}
		}
		if s.formula != nil || oldest < 0 || reads[oldest].First >= s.Slot.Index {
			continue
		}
		if !p.calendar.Timing(s.Time).OnDate { // it is a waypoint
			p.route = slices.Delete(p.route, k, k+1)
			continue
		}
		const what = "one whose value at time %.6g depends on the market at time %.6g"
		found := fmt.Sprintf(what, s.Time, dates[reads[oldest].First])
		err := check.Invalid("the trade", found, "an xva.PathDependent")
		return &Error{p.flows[oldest].trade, err}
	}
	return nil
}
