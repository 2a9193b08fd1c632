package xva

import (
	"cmp"
	"context"
	"math"
	"reflect"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
)

// rateRounding is a move of a rate, or of the log of a curve, that is only rounding.
const rateRounding = 1e-13

// quote returns the input of a bump, which is differentiated through the columns that it moves.
func (in *inputs) quote(ctx context.Context, bump Bump) (input, error) {
	if bump.Apply == nil {
		return input{}, check.Missing("Apply")
	}
	if err := cmp.Or(ctx.Err(), check.Positive("Size", bump.Size)); err != nil {
		return input{}, err
	}
	x := newInput(Input{Kind: MarketQuote, Name: bump.Name}, bump.Size, bump.Apply)
	high, low, err := in.sides(x)
	if err := cmp.Or(err, high.validate(), low.validate()); err != nil {
		return x, err
	}
	up, upOK := in.moves(high)
	down, downOK := in.moves(low)
	if !upOK || !downOK {
		x.method, x.reason = Bumped, "it moves more than pillars, spots and parameters"
		return x, nil
	}
	for column := range up {
		move := up[column] - down[column]
		if math.Abs(move) <= rateRounding {
			continue
		}
		x.direction = append(x.direction, adjoint.Slope{Column: column, Weight: move / (2 * bump.Size)})
		// The quote takes the dearest method of the columns that it moves.
		moved := in.columns[column]
		if moved.method == Bumped || x.method == Adjoint {
			x.method, x.reason = moved.method, moved.reason
		}
	}
	return x, nil
}

// moves returns how far each column is moved in another job, and whether that is all the difference. It reads each
// move, takes it out of the two jobs, and compares what is left. So it spoils the other job.
func (in *inputs) moves(other Job) (moves []float64, isAll bool) {
	own := in.job.clone()
	if !own.hasShapeOf(&other) {
		return nil, false
	}
	moves = make([]float64, in.Columns)
	if explained := in.takeCurveMoves(moves, &own, &other); !explained {
		return nil, false
	}
	for i, c := range own.Currencies {
		moves[in.Spots[i+1][0].Column] = other.Currencies[i].Spot - c.Spot
		other.Currencies[i].Spot = c.Spot
	}
	in.takeParameterMoves(moves, &own, &other)
	return moves, reflect.DeepEqual(own, other)
}

// takeCurveMoves sets the moves of the ladders, and blanks the curves of both jobs. It reports whether those moves
// explain every curve's change.
func (in *inputs) takeCurveMoves(moves []float64, own, other *Job) bool {
	places, otherPlaces := own.places(), other.places()
	for _, l := range in.ladders {
		for j, i := range l.places {
			change := func(t float64) float64 { return math.Log(otherPlaces[i].curve(t) / places[i].curve(t)) }
			if j == 0 { // the ladder's other places must have moved as its first did
				l.read(moves, change)
			}
			if !l.explains(moves, change) {
				return false
			}
			places[i].set(nil)
			otherPlaces[i].set(nil)
		}
	}
	return true
}

// takeParameterMoves sets the moves of the parameters, and gives our own job the other's.
func (in *inputs) takeParameterMoves(moves []float64, own, other *Job) {
	otherParts := other.uncorrelatedWorld().Parts()
	for part, p := range own.uncorrelatedWorld().Parts() {
		model, isParametric := ability.Own[mc.Parametric](p.Process)
		moved, isOtherParametric := ability.Own[mc.Parametric](otherParts[part].Process)
		if !isParametric || !isOtherParametric || len(model.Parameters()) != len(moved.Parameters()) {
			continue
		}
		for i, parameter := range moved.Parameters() {
			moves[in.parameters[part][i]] = parameter.Value - model.Parameters()[i].Value
			process := model.WithParameter(i, parameter.Value)
			own.setProcess(part, process)
			model, _ = process.(mc.Parametric)
		}
	}
}

// read sets the ladder's moves from the change in its logarithm.
func (l *ladder) read(moves []float64, change func(t float64) float64) {
	var level float64 // the change in the log of any spot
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
	const tolerance = 1e-4 // of the largest change
	// The probes are some times from a month to forty years, and the middle of each span between knots.
	probes := []float64{1.0 / 12, 0.6, 2.5, 7, 15, 40}
	for i := 1; i < len(l.knots); i++ {
		probes = append(probes, (l.knots[i-1]+l.knots[i])/2)
	}
	var largest, largestResidual float64
	for _, t := range probes {
		var slopes adjoint.Slopes
		l.slopes(&slopes, t, 1)
		residual := change(t)
		largest = max(largest, math.Abs(residual))
		for _, slope := range slopes {
			residual -= slope.Weight * moves[slope.Column]
		}
		largestResidual = max(largestResidual, math.Abs(residual))
	}
	return largestResidual <= tolerance*largest+rateRounding
}
