package xva

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// input is one with what it takes to differentiate in it.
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

// inputs are a job's columns.
type inputs struct {
	adjoint.Inputs
	job     *Job
	columns []input
	ladders []*ladder
	// parameters holds each part's columns.
	parameters [][]int
	fixed      []string
}

// add adds a column, and returns its index.
func (in *inputs) add(name Input, size float64, apply func(*Job, float64) error) int {
	direction := adjoint.Slopes{{Column: in.Columns, Weight: 1}}
	in.columns = append(in.columns, input{Input: name, apply: apply, low: -size, high: size, direction: direction, method: Adjoint})
	in.Columns++
	return in.Columns - 1
}

func newInputs(job *Job, tenors []float64) *inputs {
	in := &inputs{job: job, fixed: []string{"recovery rates"}}
	in.addCurves(tenors)
	in.Spots = make([]adjoint.Slopes, 1+len(job.Currencies))
	for i, c := range job.Currencies {
		in.Spots[i+1] = in.addSpot(c.Name, c.Spot)
	}
	for part, p := range job.world().Parts() {
		in.addParameters(part, p)
	}
	if job.Correlation != nil {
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

func (in *inputs) addCurves(tenors []float64) {
	const forwardMove = 5e-4 // the most that a bump moves a forward rate by
	job, places := in.job, in.job.places()
	in.Discounts, in.Indexes = make([]adjoint.Curve, 1+len(job.Currencies)), make([]adjoint.Curve, len(job.Indexes))
	in.Forwards = make([]adjoint.Curve, len(job.Assets))
	curves := map[InputKind][]adjoint.Curve{DiscountRate: in.Discounts, IndexRate: in.Indexes, ForwardGrowth: in.Forwards}
	for i, p := range places {
		at := slices.IndexFunc(in.ladders, func(l *ladder) bool { return p.kind != ForwardGrowth && p.holdsSame(places[l.places[0]]) })
		if at < 0 {
			l := newLadder(p, tenors)
			at, in.ladders = len(in.ladders), append(in.ladders, l)
			for knot, t := range l.knots {
				name, size := Input{Kind: p.kind, Name: p.name, Time: t}, forwardMove/l.steepness(knot)
				if l.isParallel {
					name.Time = 0
				}
				if p.isHazard() {
					size /= 100 // which keeps its cushion from showing
				}
				if t > 0 {
					l.first = in.add(name, size, l.bump(knot)) - knot
				}
			}
			if p.kind == ForwardGrowth {
				l.spot = in.addSpot(p.name, p.curve(0))
			}
		}
		in.ladders[at].places = append(in.ladders[at].places, i)
		if p.isSimulated() {
			curves[p.kind][p.index] = in.ladders[at].slopes
		}
	}
}

// addSpot returns the gradient of the spot's logarithm.
func (in *inputs) addSpot(name string, spot float64) adjoint.Slopes {
	const share = 0.002
	apply := func(job *Job, by float64) error { return SpotBump(name).Apply(job, by/spot) }
	return adjoint.Slopes{{Column: in.add(Input{Kind: SpotPrice, Name: name}, share*spot, apply), Weight: 1 / spot}}
}

// setProcess replaces that of a part.
func (j *Job) setProcess(part int, process mc.Process) {
	switch p := j.world().Parts()[part]; {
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

func (in *inputs) addParameters(part int, p scenario.Part) {
	name := Input{Kind: PriceParameter, Name: in.job.world().Currencies[p.Currency].Name}
	switch p.Kind {
	case scenario.AssetPrice:
		name.Name = in.job.Assets[part].Name
	case scenario.ShortRate:
		name.Kind = RateParameter
	}
	in.parameters, in.Vols = append(in.parameters, nil), append(in.Vols, nil)
	model, isParametric := ability.Own[mc.Parametric](p.Process)
	if !isParametric {
		others := "the parameters"
		if _, ok := ability.Own[VolShifter](p.Process); ok && p.Kind != scenario.ShortRate {
			bump := VolBump(name.Name)
			name.Parameter, others = "Vol", "the other parameters"
			in.parameters[part] = []int{in.add(name, bump.Size, bump.Apply)}
		}
		in.fixed = append(in.fixed, fmt.Sprintf("%s of %s, a %T", others, p.Field, p.Process))
		return
	}
	for i, parameter := range model.Parameters() {
		const share, least = 0.005, 1e-3 // of a parameter, and the size to take it of near zero
		moved := func(by float64) mc.Process { return model.WithParameter(i, parameter.Value+by) }
		name.Parameter, name.Time = parameter.Name, parameter.Time
		column := in.add(name, share*max(math.Abs(parameter.Value), least), func(job *Job, by float64) error {
			job.setProcess(part, moved(by))
			return nil
		})
		for _, side := range []*float64{&in.columns[column].low, &in.columns[column].high} {
			if checked, ok := moved(*side).(interface{ Validate() error }); ok && checked.Validate() != nil {
				*side = 0
			}
		}
		in.parameters[part] = append(in.parameters[part], column)
	}
	in.Vols[part] = newVol(model, in.parameters[part], p.Kind == scenario.ShortRate)
	if p.Kind == scenario.ShortRate && in.Vols[part] != nil {
		in.fixed = append(in.fixed, "the mean reversion of "+p.Field)
	}
}

// newVol returns nil unless a model is Gaussian.
func newVol(model mc.Parametric, columns []int, isRates bool) *adjoint.Vol {
	gaussian, isGaussian := ability.Own[mc.Gaussian](model)
	rates, hasMoments := ability.Own[mc.GaussianRate](model)
	if !isGaussian || isRates != hasMoments || len(columns) != len(gaussian.Breaks())+1 {
		return nil
	}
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
	return high, low, cmp.Or(x.apply(&high, x.high), x.apply(&low, x.low))
}

// quote returns the input of a bump, which is differentiated through the columns that it moves.
func (in *inputs) quote(bump Bump) (input, error) {
	x := input{Input: Input{Kind: Quote, Name: bump.Name}, apply: bump.Apply, low: -bump.Size, high: bump.Size, method: Adjoint}
	high, low, err := in.sides(x)
	if err = cmp.Or(err, high.validate(), low.validate()); err != nil {
		return x, err
	}
	up, upOK := in.moves(high)
	down, downOK := in.moves(low)
	if !upOK || !downOK {
		x.method, x.reason = Bumped, "it moves more than pillars, spots and parameters"
		return x, nil
	}
	for column := range up {
		const rounding = 1e-13 // of a rate
		if math.Abs(up[column]-down[column]) <= rounding {
			continue
		}
		x.direction = append(x.direction, adjoint.Slope{Column: column, Weight: (up[column] - down[column]) / (2 * bump.Size)})
		if moved := in.columns[column]; moved.method == Bumped || x.method == Adjoint {
			x.method, x.reason = moved.method, moved.reason
		}
	}
	return x, nil
}

// moves returns how far each column is moved in another job, and whether that is all the difference.
func (in *inputs) moves(other Job) (moves []float64, isAll bool) {
	own := in.job.clone()
	moves = make([]float64, in.Columns)
	places, otherPlaces, parts, otherParts := own.places(), other.places(), own.world().Parts(), other.world().Parts()
	if len(places) != len(otherPlaces) || len(parts) != len(otherParts) || len(own.Currencies) != len(other.Currencies) {
		return nil, false
	}
	for _, l := range in.ladders {
		for j, i := range l.places {
			change := func(t float64) float64 { return math.Log(otherPlaces[i].curve(t) / places[i].curve(t)) }
			if j == 0 {
				l.read(moves, change)
			}
			if !l.explains(moves, change) {
				return nil, false
			}
			places[i].set(nil)
			otherPlaces[i].set(nil)
		}
	}
	for i, c := range own.Currencies {
		moves[in.Spots[i+1][0].Column], other.Currencies[i].Spot = other.Currencies[i].Spot-c.Spot, c.Spot
	}
	for part, p := range parts {
		model, isParametric := ability.Own[mc.Parametric](p.Process)
		moved, isToo := ability.Own[mc.Parametric](otherParts[part].Process)
		if !isParametric || !isToo || len(model.Parameters()) != len(moved.Parameters()) {
			continue
		}
		for i, parameter := range moved.Parameters() {
			moves[in.parameters[part][i]] = parameter.Value - model.Parameters()[i].Value
			own.setProcess(part, model.WithParameter(i, parameter.Value))
			model, _ = model.WithParameter(i, parameter.Value).(mc.Parametric)
		}
	}
	return moves, reflect.DeepEqual(own, other)
}

// read sets the ladder's moves from the change in its logarithm.
func (l *ladder) read(moves []float64, change func(t float64) float64) {
	var level float64
	for _, spot := range l.spot {
		level = change(0)
		moves[spot.Column] = level / spot.Weight
	}
	for knot, t := range l.knots {
		if t > 0 {
			moves[l.first+knot] = (change(t) - level) / (l.sign * t)
		}
	}
}

// explains reports whether the ladder's moves give a change between the knots too, and past them.
func (l *ladder) explains(moves []float64, change func(t float64) float64) bool {
	const tolerance, rounding = 1e-4, 1e-13
	probes := []float64{1.0 / 12, 0.6, 2.5, 7, 15, 40}
	for i := 1; i < len(l.knots); i++ {
		probes = append(probes, (l.knots[i-1]+l.knots[i])/2)
	}
	var largest, gap float64
	for _, t := range probes {
		var slopes adjoint.Slopes
		l.slopes(&slopes, t, 1)
		rest := change(t)
		largest = max(largest, math.Abs(rest))
		for _, slope := range slopes {
			rest -= slope.Weight * moves[slope.Column]
		}
		gap = max(gap, math.Abs(rest))
	}
	return gap <= tolerance*largest+rounding
}
