package xva

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// input is an Input, with what it takes to differentiate in it.
type input struct {
	Input
	apply func(job *Job, by float64) error
	// The two sides of a bump are low and high. One is 0 at the edge of a parameter's range.
	low, high float64
	// direction is the move of the columns for a unit of it.
	direction adjoint.Slopes
	method    Method
	reason    string
}

// newInput returns one that is bumped by a size to each side, and that the adjoint serves until it is found not to.
func newInput(name Input, size float64, apply func(*Job, float64) error) input {
	return input{Input: name, apply: apply, low: -size, high: size, method: Adjoint}
}

// inputs are a job's pillars, spots and parameters. Each is a column of the adjoint's gradients.
type inputs struct {
	adjoint.Inputs
	job     *Job
	columns []input
	ladders []*ladder
	// parameters holds each part's columns.
	parameters [][]int
	fixed      []string // as in Risk
}

// add adds a column, and returns its index.
func (in *inputs) add(name Input, size float64, apply func(*Job, float64) error) int {
	column := in.Columns
	x := newInput(name, size, apply)
	x.direction = adjoint.Slopes{{Column: column, Weight: 1}}
	in.columns = append(in.columns, x)
	in.Columns++
	return column
}

func newInputs(job *Job, tenors []float64) *inputs {
	in := &inputs{job: job, fixed: []string{"recovery rates"}}
	in.addCurves(tenors)
	in.Spots = make([]adjoint.Slopes, 1+len(job.Currencies))
	for i, c := range job.Currencies {
		in.Spots[i+1] = in.addSpot(c.Name, c.Spot)
	}
	for part, p := range job.uncorrelatedWorld().Parts() {
		in.addParameters(part, p)
	}

	// Name what else the result depends on.
	if job.world().Correlation != nil {
		in.fixed = append(in.fixed, "correlations")
	}
	isAny := func(test func(NettingSet) bool) bool { return slices.ContainsFunc(job.sets(), test) }
	if job.Funding != (Funding{}) {
		in.fixed = append(in.fixed, "the flat funding spreads")
	}
	if isAny(func(s NettingSet) bool { return s.Collateral.isSet() }) {
		in.fixed = append(in.fixed, "the terms of collateral")
	}
	if isAny(func(s NettingSet) bool { return s.WrongWay != nil }) {
		in.fixed = append(in.fixed, "the strength of wrong-way risk")
	}
	return in
}

// addCurves gives every curve a ladder, and tells the adjoint of those that trades may read.
func (in *inputs) addCurves(tenors []float64) {
	in.Discounts = make([]adjoint.Curve, 1+len(in.job.Currencies))
	in.Indexes = make([]adjoint.Curve, len(in.job.Indexes))
	in.Forwards = make([]adjoint.Curve, len(in.job.Assets))
	curves := map[InputKind][]adjoint.Curve{
		DiscountRate:  in.Discounts,
		IndexRate:     in.Indexes,
		ForwardGrowth: in.Forwards,
	}
	places := in.job.places()
	for i, p := range places {
		// Places that hold one curve share a ladder, but each asset has its own forward and spot.
		at := slices.IndexFunc(in.ladders, func(l *ladder) bool {
			return p.kind != ForwardGrowth && p.holdsSame(places[l.places[0]])
		})
		if at < 0 {
			at = len(in.ladders)
			in.addLadder(p, tenors)
		}
		l := in.ladders[at]
		l.places = append(l.places, i)
		if p.isSimulated() {
			curves[p.kind][p.index] = l.slopes
		}
	}
}

// addLadder adds a curve's, with a column for each knot after today, and for any spot.
func (in *inputs) addLadder(p place, tenors []float64) {
	const (
		forwardMove  = 5e-4 // the most that a bump moves a forward rate by
		hazardShrink = 100  // keeps the cushion of a hazard's bump from showing
	)
	l := newLadder(p, tenors)
	in.ladders = append(in.ladders, l)
	for knot, t := range l.knots {
		name := Input{Kind: p.kind, Name: p.name, Time: t}
		if l.isParallel {
			name.Time = 0
		}
		size := forwardMove / l.steepness(knot)
		if p.isHazard() {
			size /= hazardShrink
		}
		if t > 0 {
			column := in.add(name, size, l.bump(knot))
			l.first = column - knot
		}
	}
	if p.kind == ForwardGrowth {
		l.spot = in.addSpot(p.name, p.curve(0))
	}
}

// addSpot returns the gradient of the spot's logarithm.
func (in *inputs) addSpot(name string, spot float64) adjoint.Slopes {
	const share = 0.002 // of the spot, by which it is bumped
	apply := func(job *Job, by float64) error { return SpotBump(name).Apply(job, by/spot) }
	column := in.add(Input{Kind: SpotPrice, Name: name}, share*spot, apply)
	return adjoint.Slopes{{Column: column, Weight: 1 / spot}}
}

// setProcess replaces that of a part.
func (j *Job) setProcess(part int, process mc.Process) {
	p := j.uncorrelatedWorld().Parts()[part]
	switch {
	case p.Kind == scenario.AssetPrice:
		j.Assets[part].Process = process
	case p.Kind == scenario.ExchangeRate:
		j.Currencies[p.Currency-1].FX = process
	case p.Currency == scenario.Base:
		j.Rates, _ = process.(RateModel)
	default:
		j.Currencies[p.Currency-1].Rates, _ = process.(RateModel)
	}
}

// addParameters adds the columns of a part's process. The parts must come in order.
func (in *inputs) addParameters(part int, p scenario.Part) {
	name := Input{Kind: PriceParameter, Name: in.job.uncorrelatedWorld().Currencies[p.Currency].Name}
	switch p.Kind {
	case scenario.AssetPrice:
		name.Name = in.job.Assets[part].Name
	case scenario.ShortRate:
		name.Kind = RateParameter
	}
	var columns []int
	var vol *adjoint.Vol
	if model, ok := ability.Own[mc.Parametric](p.Process); ok {
		columns = in.addNamedParameters(name, part, model)
		vol = newVol(model, columns, p.Kind == scenario.ShortRate)
	} else {
		columns = in.addVolShift(name, p)
	}
	if p.Kind == scenario.ShortRate && vol != nil {
		in.fixed = append(in.fixed, "the mean reversion of "+p.Field)
	}
	in.parameters = append(in.parameters, columns)
	in.Vols = append(in.Vols, vol)
}

// addNamedParameters adds a column for each of a model's parameters.
func (in *inputs) addNamedParameters(name Input, part int, model mc.Parametric) (columns []int) {
	const share, least = 0.005, 1e-3 // of a parameter, and the size to take it of near zero
	for i, parameter := range model.Parameters() {
		moved := func(by float64) mc.Process { return model.WithParameter(i, parameter.Value+by) }
		name.Parameter, name.Time = parameter.Name, parameter.Time
		column := in.add(name, share*max(math.Abs(parameter.Value), least), func(job *Job, by float64) error {
			job.setProcess(part, moved(by))
			return nil
		})
		// At the edge of the parameter's range, the difference is one-sided.
		x := &in.columns[column]
		if isInvalid(moved(x.low)) {
			x.low = 0
		}
		if isInvalid(moved(x.high)) {
			x.high = 0
		}
		columns = append(columns, column)
	}
	return columns
}

// isInvalid reports whether a process has a Validate method, and fails it.
func isInvalid(process mc.Process) bool {
	validator, ok := process.(interface{ Validate() error })
	return ok && validator.Validate() != nil
}

// addVolShift serves a process that names no parameters. A price's has one column, if its volatility can be shifted.
func (in *inputs) addVolShift(name Input, p scenario.Part) (columns []int) {
	others := "the parameters"
	_, canShift := ability.Own[VolShifter](p.Process)
	if canShift && p.Kind != scenario.ShortRate {
		bump := VolBump(name.Name)
		name.Parameter = "Vol"
		columns = []int{in.add(name, bump.Size, bump.Apply)}
		others = "the other parameters"
	}
	in.fixed = append(in.fixed, fmt.Sprintf("%s of %s, a %T", others, p.Field, p.Process))
	return columns
}

// newVol returns nil unless a model is Gaussian.
func newVol(model mc.Parametric, columns []int, isRates bool) *adjoint.Vol {
	gaussian, isGaussian := ability.Own[mc.Gaussian](model)
	rates, hasMoments := ability.Own[mc.GaussianRate](model)
	if !isGaussian || isRates != hasMoments || len(columns) != len(gaussian.Breaks())+1 {
		return nil
	}
	// Each parameter scales the volatility between two breaks.
	var pieces []adjoint.Piece
	ends := slices.Concat([]float64{0}, gaussian.Breaks(), []float64{math.Inf(1)})
	for i, parameter := range model.Parameters() {
		pieces = append(pieces, adjoint.Piece{Column: columns[i], From: ends[i], To: ends[i+1]})
		if parameter.Value != 0 {
			pieces[i].Inverse = 1 / parameter.Value
		}
	}
	return adjoint.NewVol(gaussian, rates, pieces)
}

// sides returns the job on either side of an input.
func (in *inputs) sides(x input) (high, low Job, err error) {
	high, low = in.job.clone(), in.job.clone()
	highErr := x.apply(&high, x.high)
	lowErr := x.apply(&low, x.low)
	return high, low, cmp.Or(highErr, lowErr)
}
