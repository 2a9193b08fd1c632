package regress

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
)

// Limits that keep a sheet to a few dozen terms on each path.
const (
	maxCompanions = 3
	maxSurprises  = 6 // more are hedged only through their best combination
	maxSheets     = 5
)

// sample is one date's regression while it is being fitted.
type sample struct {
	state     [][]float64
	surprises [][]float64
	whole     chunk

	// leads and minors are the variables that vary, the most important first.
	leads, minors []int
	scales        []scale
	slopes        []float64 // of the linear fit, by variable
	linearHedge   []float64 // of the linear fit, on each path
	directions    []direction

	residual []float64 // the target less the fit and the hedge so far
	hedge    []float64
	constant float64
}

// newSample makes a linear fit, which shows the directions that matter.
func newSample(date Date, target []float64, surprises [][]float64, scratch *arena.Arena) *sample {
	s := &sample{state: date.State, surprises: surprises, whole: chunk{0, len(target), scratch}}
	s.linearHedge, s.residual, s.hedge = s.whole.take(), s.whole.take(), s.whole.take()

	// The regressors are the surprises, a constant, and each variable that varies, in its own scale.
	ones := s.whole.take()
	vec.Fill(ones, 1)
	columns := append(slices.Clone(surprises), ones)
	var varying []int
	for j, variable := range s.state {
		s.scales = append(s.scales, newScale(variable))
		if s.scales[j].width > 0 {
			standard := s.whole.take()
			s.scales[j].standardize(standard, variable)
			columns = append(columns, standard)
			varying = append(varying, j)
		}
	}
	weights := leastSquares(columns, target)

	// The weights come in the same order.
	clear(s.linearHedge)
	for k, surprise := range surprises {
		vec.AddScaled(s.linearHedge, s.linearHedge, surprise, weights[k])
	}
	s.constant = weights[len(surprises)]
	s.slopes = make([]float64, len(s.state))
	for k, j := range varying {
		s.slopes[j] = weights[len(surprises)+1+k] / s.scales[j].width
	}

	// residual = target − hedge − constant; the slopes stay in it, for the sheets to fit
	vec.Copy(s.hedge, s.linearHedge)
	vec.AddScaled(s.residual, target, s.hedge, -1)
	vec.Affine(s.residual, s.residual, 1, -s.constant)

	s.rank(varying, date.Leads)
	s.directions = s.candidates()
	return s
}

// rank sorts the variables that vary into leads and minors.
func (s *sample) rank(varying []int, leads int) {
	importance := func(j int) float64 { return math.Abs(s.slopes[j]) * s.scales[j].width }
	slices.SortStableFunc(varying, func(i, j int) int { return cmp.Compare(importance(j), importance(i)) })
	for _, j := range varying {
		if j < leads {
			s.leads = append(s.leads, j)
		} else {
			s.minors = append(s.minors, j)
		}
	}
	if len(s.leads) == 0 {
		s.leads, s.minors = s.minors, nil
	}
}

// index returns the combination of some variables that the linear fit found. The first
// has the weight 1.
func (s *sample) index(variables []int) direction {
	d := along(variables[0])
	for _, j := range variables[1:] {
		if s.slopes[j] != 0 {
			d = d.with(j, s.slopes[j]/s.slopes[variables[0]])
		}
	}
	return d
}

// candidates returns the directions in which a value may have kinks: the index of the
// leads, as for a basket; each lead; and the differences of a few, as for a best-of.
func (s *sample) candidates() []direction {
	const fewLeads = 5
	if len(s.leads) == 0 {
		return nil
	}
	directions := []direction{s.index(s.leads)}
	if len(s.leads) == 1 {
		return directions
	}
	for k, i := range s.leads {
		directions = append(directions, along(i))
		if len(s.leads) > fewLeads {
			continue
		}
		for _, j := range s.leads[k+1:] {
			directions = append(directions, along(i).with(j, -1))
		}
	}
	return directions
}

// companions returns the directions that go with a lead.
func (s *sample) companions(lead direction) (companions []direction) {
	var others []direction
	for _, j := range s.leads {
		if j != lead.variables[0] {
			others = append(others, along(j))
		}
	}
	// The minors come first: each alone if there is room, and otherwise their index.
	if len(others)+len(s.minors) <= maxCompanions {
		for _, j := range s.minors {
			companions = append(companions, along(j))
		}
	} else if len(s.minors) > 0 {
		companions = append(companions, s.index(s.minors))
	}
	return append(companions, others[:min(len(others), maxCompanions-len(companions))]...)
}

// fit corrects the sheets of a function to start from, which may be nil. It then adds sheets while
// some direction still shows a pattern in the residual.
func (s *sample) fit(start *Function) (*Function, error) {
	f := &Function{variables: len(s.state), leads: len(s.leads), constant: s.constant}
	if len(s.directions) == 0 {
		return f, nil
	}
	var next []*sheet
	if start == nil {
		next = append(next, s.layOut(s.directions[0]))
	} else {
		// The starting function takes the place of the constant in the residual.
		known := s.whole.take()
		start.Predict(known, s.state)
		vec.AddScaled(s.residual, s.residual, known, -1)
		vec.Affine(s.residual, s.residual, 1, s.constant)
		f.constant = start.constant
		next = start.sheets
	}
	for len(next) > 0 {
		fitted, err := s.correct(next[0])
		if err != nil {
			return nil, err
		}
		f.sheets = append(f.sheets, fitted)
		next = next[1:]
		if len(next) > 0 || len(f.sheets) == maxSheets {
			continue
		}
		if lead, found := s.strongestPattern(); found {
			next = []*sheet{s.layOut(lead)}
		}
	}
	return f, nil
}

// layOut returns a sheet along a direction, with no curves yet.
func (s *sample) layOut(lead direction) *sheet {
	defer s.whole.scratch.Release(s.whole.scratch.Mark())
	x := lead.at(s.state, s.whole)
	empty := &sheet{lead: lead, bulk: newScale(x)}
	for _, d := range s.companions(lead) {
		c := newCompanion(d, d.at(s.state, s.whole), slices.Contains(s.minors, d.variables[0]))
		if c.width > 0 {
			empty.companions = append(empty.companions, c)
		}
	}
	// An outer cell needs a few paths for each of its coefficients.
	const pathsPerCurve = 12
	beyond := pathsPerCurve * (1 + 2*len(empty.companions))
	empty.spline = newSpline(placeKnots(x, empty.bulk.width, beyond))
	return empty
}

// strongestPattern returns the direction that explains most of the residual, if that is
// worth another sheet.
func (s *sample) strongestPattern() (best direction, found bool) {
	// The share to explain: well above what noise does, which is near bins/paths.
	const leastShare, overNoise = 0.004, 6
	largest := max(leastShare, overNoise*bins/float64(len(s.residual))) * vec.Dot(s.residual, s.residual)
	if len(s.directions) == 1 {
		return best, false
	}
	for _, d := range s.directions {
		var explained float64
		for _, b := range s.binned(d, s.residual) {
			explained += b.sum * b.sum / max(b.count, 1)
		}
		if explained > largest {
			best, found = d, true
			largest = explained
		}
	}
	return best, found
}

// bins is the number into which a direction is cut, to look for a pattern along it.
const bins = 16

type bin struct{ count, sum, squares float64 }

// binned sums y over bins of about equal counts along a direction.
func (s *sample) binned(d direction, y []float64) (totals [bins]bin) {
	const pointsPerBin = 8
	defer s.whole.scratch.Release(s.whole.scratch.Mark())
	x := d.at(s.state, s.whole)
	sample := sorted(x, pointsPerBin*bins)
	var edges [bins - 1]float64
	for k := range edges {
		edges[k] = sample[(k+1)*len(sample)/bins]
	}
	cells := vec.Ints(s.whole.take())
	vec.Locate(cells, x, edges[:])
	for i, cell := range cells {
		b := &totals[cell]
		b.count++
		b.sum += y[i]
		b.squares += y[i] * y[i]
	}
	return totals
}
