package regress

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// Date is the sample on one date. Every slice has one element for each path.
type Date struct {
	// State holds the variables to regress on. The first Leads of them, such as prices,
	// may put kinks in a value. It is smooth in the others, such as variances.
	State [][]float64
	Leads int
	// Drivers are the market's own variables, the same on every date.
	// The first Martingales of them are taken for such, until the sample shows otherwise.
	Drivers     [][]float64
	Martingales int
	// Units, if not nil, has an entry for each driver. One that is not nil multiplies the
	// driver's next move, to put it in the money of the date.
	Units [][]float64
	// Close says that the change of value up to the later date matters, as inside a margin
	// period. The fit is then the later one plus a correction on the same sheets, so that
	// whatever they cannot follow is the same on both dates.
	Close bool
}

// Induction goes back through the dates of one sample. Its zero value is ready.
type Induction struct {
	later   [][]float64 // the drivers on the date after
	fitted  *Function   // on the date after, if any
	trends  []trend
	scratch *arena.Arena // during a Step
}

// scratches hold rows for whole samples, apart from package arena's short ones.
var scratches = sync.Pool{New: func() any { return new(arena.Arena) }}

// Pass moves to a date on which nothing is fitted, as on the last.
func (in *Induction) Pass(drivers [][]float64) {
	in.fitted = nil
	if in.later == nil {
		in.later, in.trends = make([][]float64, len(drivers)), make([]trend, len(drivers))
	}
	for j, driver := range drivers {
		in.later[j] = append(in.later[j][:0], driver...)
	}
}

// Step moves to an earlier date, and fits the mean of a target given the state there.
// It subtracts from the target a hedge over the period just passed.
func (in *Induction) Step(date Date, target []float64) (*Function, error) {
	for _, column := range slices.Concat(date.State, date.Drivers, [][]float64{target}) {
		if !check.IsFinite(vec.Dot(column, column)) {
			const what = "%w: the sample has a value that is not finite, or is too large to square"
			return nil, fmt.Errorf(what, check.ErrNumerical)
		}
	}
	in.scratch = scratches.Get().(*arena.Arena)
	defer scratches.Put(in.scratch)
	in.scratch.Release(0)
	var start *Function
	if date.Close && in.fitted != nil && in.fitted.suits(date.State, in.scratch) {
		start = in.fitted
	}
	s := newSample(date, target, in.surprises(date), in.scratch)
	f, err := s.fit(start)
	if err == nil && s.hedgeIsForeseeable() {
		// Some driver has a drift that we have not found, so its hedge would bias the fit.
		s = newSample(date, target, nil, in.scratch)
		f, err = s.fit(start)
	}
	vec.AddScaled(target, target, s.hedge, -1)
	in.Pass(date.Drivers)
	in.fitted = f
	return f, err
}

// surprises returns each driver's move to the later date, less its expected move.
func (in *Induction) surprises(date Date) (surprises [][]float64) {
	drivers, units := date.Drivers, date.Units
	for j := range min(len(in.later), len(drivers)) {
		move := in.scratch.Take(len(drivers[j]))
		vec.AddScaled(move, in.later[j], drivers[j], -1)
		before := vec.Dot(move, move)
		hasDrift := j >= date.Martingales
		if !hasDrift {
			hasDrift = in.trends[j].detect(move, drivers[j], in.scratch)
		}
		if hasDrift {
			removeDrift(move, drivers, j, in.scratch)
		}
		const foreseen = 1e-12 // the share of a move's square under which the rest is rounding
		if vec.Dot(move, move) <= foreseen*before {
			continue
		}
		if units != nil && units[j] != nil {
			vec.Mul(move, move, units[j])
		}
		surprises = append(surprises, move)
	}
	return surprises
}

// Function is a fitted conditional mean. It is safe for concurrent use.
type Function struct {
	variables, leads int // the second counts those that vary
	constant         float64
	sheets           []*sheet
}

// IsTangled reports whether the function has used up its sheets, among more leads than one sheet
// can hold. It then most likely misses part of the pattern.
func (f *Function) IsTangled() bool { return len(f.sheets) == maxSheets && f.leads > 1+maxCompanions }

// suits reports whether the function's sheets are still laid out well enough for a state.
func (f *Function) suits(state [][]float64, scratch *arena.Arena) bool {
	const narrowest = 0.6 // of the width that the knots were placed for
	if len(state) != f.variables || len(f.sheets) == 0 {
		return false
	}
	defer scratch.Release(scratch.Mark())
	for _, s := range f.sheets {
		now := newScale(s.lead.at(state, chunk{0, len(state[0]), scratch}))
		if now.width < narrowest*s.bulk.width || math.Abs(now.centre-s.bulk.centre) > s.bulk.width {
			return false
		}
	}
	return true
}

// Predict sets dst to the fitted value on each path of a state.
func (f *Function) Predict(dst []float64, state [][]float64) {
	vec.Fill(dst, f.constant)
	scratch := arena.Get()
	defer scratch.Put()
	for from := 0; from < len(dst); from += chunkSize {
		c := chunk{from, min(from+chunkSize, len(dst)), scratch}
		for _, s := range f.sheets {
			scratch.Release(0)
			s.addValue(c.of(dst), s.locate(state, c), c)
		}
	}
}

const chunkSize = arena.Chunk

// chunk is a run of paths, short enough for the first-level cache, with scratch space.
type chunk struct {
	from, to int
	scratch  *arena.Arena
}

func (c chunk) of(column []float64) []float64 { return column[c.from:c.to] }
func (c chunk) take() []float64               { return c.scratch.Take(c.to - c.from) }
