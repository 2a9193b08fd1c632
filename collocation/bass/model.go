package bass

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"sync"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Settings shape a fit. The zero value works for a *market.FittedSurface.
type Settings struct {
	// Expiries are the increasing times at which the model has the surface's smile: at most market.MaxExpiries, over
	// a minute apart. Nil means the surface's own, from its method Expiries.
	Expiries []float64
	// MaxGap is the largest Gap that a period may have, up to 0.01. Zero means 1e-5.
	MaxGap float64
}

// Model is a fitted martingale. As a process, its state is the level and W. It is safe for concurrent use.
//
// Past the last expiry it goes on fitting the surface, as far as it is asked to, at times that grow by a quarter.
type Model struct {
	surface  market.Surface
	expiries []float64
	maxGap   float64
	fitted   *fitted
}

// fitted is the periods so far, which only ever grow.
type fitted struct {
	mu      sync.Mutex
	periods []*period
	lastLaw law
}

const (
	// sameTime is how near a time must be to an expiry to count as it. The grid's breaks are as near.
	sameTime = 1e-9
	// growth is the ratio of the times that are fitted past the last expiry.
	growth = 1.25

	defaultMaxGap, largestMaxGap = 1e-5, 0.01
)

// Fit returns the martingale that has a surface's smiles at some expiries. If a period cannot be fitted, as when its
// smiles allow an arbitrage, the error is a *PeriodError.
func Fit(ctx context.Context, surface market.Surface, settings Settings) (*Model, error) {
	if check.IsNil(surface) {
		return nil, check.Missing("bass: the surface")
	}
	expiries := slices.Clone(settings.Expiries)
	if own, ok := surface.(interface{ Expiries() []float64 }); ok && expiries == nil {
		expiries = own.Expiries()
	}
	err := cmp.Or(
		validateExpiries(expiries),
		check.Within("bass: MaxGap", settings.MaxGap, 0, largestMaxGap),
	)
	if err != nil {
		return nil, err
	}
	m := &Model{
		surface:  surface,
		expiries: expiries,
		maxGap:   cmp.Or(settings.MaxGap, defaultMaxGap),
		fitted:   &fitted{lastLaw: certain()},
	}
	if err := m.extend(ctx, expiries); err != nil {
		return nil, err
	}
	return m, nil
}

func validateExpiries(expiries []float64) error {
	if len(expiries) == 0 {
		return check.Invalid("bass: Expiries", "empty", "given, for a surface that has none of its own")
	}
	const minute = 1.0 / (365 * 24 * 60)
	var before float64
	return cmp.Or(
		check.Within("bass: the number of Expiries", len(expiries), 1, market.MaxExpiries),
		check.Each("bass: Expiries", expiries, func(field string, t float64) error {
			earliest := before + minute
			before = t
			return check.Within(field, t, earliest, mc.MaxTime)
		}),
	)
}

// extend fits the periods up to some more expiries. It needs the lock, once the model is shared.
func (m *Model) extend(ctx context.Context, expiries []float64) error {
	f := m.fitted
	spans := make([]Period, len(expiries))
	for i, t := range expiries {
		spans[i].To = t
		if i > 0 {
			spans[i].From = expiries[i-1]
		} else if len(f.periods) > 0 {
			spans[i].From = f.periods[len(f.periods)-1].To
		}
	}

	// The smiles are read in turn, since a user's surface need not be safe for concurrent use.
	laws := []law{f.lastLaw}
	for _, span := range spans {
		l, err := newLaw(m.surface, span.To)
		if err != nil {
			return &PeriodError{span, err}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		laws = append(laws, l)
	}

	// A period depends only on the laws at its ends, so all are fitted at once.
	periods, errs := make([]*period, len(spans)), make([]error, len(spans))
	err := parallel.For(ctx, 0, len(spans), func(ctx context.Context, i int) error {
		periods[i], errs[i] = fitPeriod(ctx, spans[i], laws[i], laws[i+1], m.maxGap)
		return nil
	})
	if err := cmp.Or(err, cmp.Or(errs...)); err != nil { // the earliest, whichever failed first
		return err
	}

	// Each then starts from the levels that the one before it reaches.
	for i, p := range periods {
		if err := ctx.Err(); err != nil {
			return err
		}
		if len(f.periods) > 0 {
			p.join(f.periods[len(f.periods)-1])
		}
		f.periods = append(f.periods, p)
		f.lastLaw = laws[i+1]
	}
	return nil
}

// upTo returns the periods as far as the one that holds a time, and fits any that are missing. An expiry belongs to
// the period that it ends.
func (m *Model) upTo(t float64) ([]*period, error) { return m.fitUpTo(context.Background(), t) }

// fitUpTo is upTo with a context, for the periods that it must add.
func (m *Model) fitUpTo(ctx context.Context, t float64) ([]*period, error) {
	if m == nil || m.fitted == nil {
		return nil, check.Invalid("bass: the model", "empty", "one from Fit")
	}
	if err := check.Within("bass: the time", t, 0, mc.MaxTime); err != nil {
		return nil, err
	}
	f := m.fitted
	f.mu.Lock()
	defer f.mu.Unlock()
	var more []float64
	last := f.periods[len(f.periods)-1].To
	for last < t-sameTime {
		last = min(growth*last, mc.MaxTime)
		more = append(more, last)
	}
	if more != nil {
		if err := m.extend(ctx, more); err != nil {
			return nil, err
		}
	}
	count := 1 + sort.Search(len(f.periods), func(i int) bool { return f.periods[i].To >= t-sameTime })
	return f.periods[:count:count], nil
}

// Periods returns those up to the last expiry.
func (m *Model) Periods() []Period {
	expiries := m.Expiries()
	if expiries == nil {
		return nil
	}
	fitted, _ := m.upTo(expiries[len(expiries)-1]) // Fit made them
	periods := make([]Period, len(fitted))
	for i, p := range fitted {
		periods[i] = p.Period
	}
	return periods
}

// Expiries returns those that the model was fitted to.
func (m *Model) Expiries() []float64 {
	if m == nil {
		return nil
	}
	return slices.Clone(m.expiries)
}

// Gap returns the largest of the Periods'.
func (m *Model) Gap() (gap float64) {
	for _, p := range m.Periods() {
		gap = max(gap, p.Gap)
	}
	return gap
}

// Smile returns the law of the model's own paths, which makes it a market.Surface.
func (m *Model) Smile(t float64) (market.Smile, error) {
	periods, err := m.upTo(t)
	if err != nil {
		return nil, err
	}
	if t <= sameTime {
		return black.Smile(0), nil
	}
	return periods[len(periods)-1].smile(t), nil
}
