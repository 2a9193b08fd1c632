package xva

import (
	"math"
	"reflect"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// anyCurve is a function as a curve of every kind.
type anyCurve func(t float64) float64

func (c anyCurve) Discount(t float64) float64 { return c(t) }
func (c anyCurve) Forward(t float64) float64  { return c(t) }
func (c anyCurve) Survival(t float64) float64 { return c(t) }

// place is where a job holds a curve.
type place struct {
	kind InputKind
	name string
	// index is that of its currency, index, asset or netting set.
	index int
	curve anyCurve
	// held is the curve as the job has it, and set replaces that.
	held reflect.Value
	set  func(anyCurve)
}

// discountPlace is the index of the job's Discount among its places.
const discountPlace = 0

// places returns those of a job's curves that are not nil, in a fixed order.
func (j *Job) places() []place {
	var all placeList

	// The curves that trades may read.
	all.addDiscount(DiscountRate, j.Currency, scenario.Base, &j.Discount)
	for i, c := range j.Currencies {
		all.addDiscount(DiscountRate, c.Name, i+1, &j.Currencies[i].Discount)
	}
	for i, index := range j.Indexes {
		all.addDiscount(IndexRate, index.Name, i, &j.Indexes[i].Curve)
	}
	for i, a := range j.Assets {
		set := func(other anyCurve) { j.Assets[i].Forward = other }
		all = append(all, place{ForwardGrowth, a.Name, i, a.Forward.Forward, reflect.ValueOf(a.Forward), set})
	}

	// Those of funding, collateral and credit.
	all.addDiscount(FundingRate, "borrow", 0, &j.FundingCurves.Borrow)
	all.addDiscount(FundingRate, "lend", 0, &j.FundingCurves.Lend)
	all.addDiscount(FundingRate, "reference", 0, &j.FundingCurves.Reference)
	all.addDiscount(CollateralRate, "", 0, &j.Collateral.Rate)
	all.addSurvival(CounterpartyHazard, "", 0, &j.Counterparty.Curve)
	for i, set := range j.Sets {
		all.addDiscount(CollateralRate, set.Name, i, &j.Sets[i].Collateral.Rate)
		all.addSurvival(CounterpartyHazard, set.Name, i, &j.Sets[i].Counterparty.Curve)
	}
	all.addSurvival(OwnHazard, "", 0, &j.Own.Curve)
	return all
}

// placeList gathers places, and passes over those that hold nil.
type placeList []place

func (all *placeList) addDiscount(kind InputKind, name string, index int, c *market.DiscountCurve) {
	if *c != nil {
		set := func(other anyCurve) { *c = other }
		*all = append(*all, place{kind, name, index, (*c).Discount, reflect.ValueOf(*c), set})
	}
}

func (all *placeList) addSurvival(kind InputKind, name string, index int, c *credit.Curve) {
	if *c != nil {
		set := func(other anyCurve) { *c = other }
		*all = append(*all, place{kind, name, index, (*c).Survival, reflect.ValueOf(*c), set})
	}
}

func (p place) isHazard() bool { return p.kind == CounterpartyHazard || p.kind == OwnHazard }

// isSimulated reports whether trades may read the curve.
func (p place) isSimulated() bool {
	return p.kind == DiscountRate || p.kind == IndexRate || p.kind == ForwardGrowth
}

// holdsSame reports whether two places hold one curve, by pointer.
func (p place) holdsSame(other place) bool {
	isAlike := (p.kind == ForwardGrowth) == (other.kind == ForwardGrowth) && p.isHazard() == other.isHazard()
	return isAlike && p.held.Kind() == reflect.Pointer && p.held.Equal(other.held)
}

// ladder is one curve's inputs. Its logarithm is linear between the knots, each of which is ± its time × its input.
type ladder struct {
	places []int // the first names it
	knots  []float64
	// first is the column of knots[0], which has none if it is today.
	first int
	sign  float64 // 1 for a forward curve, which grows with its input, and otherwise −1
	// Past the last knot, the logarithm goes on along the line from the knot tailFrom.
	tailFrom int
	// isParallel says that one input moves the whole curve.
	isParallel bool
	// spot is the gradient of the log of a forward curve's level.
	spot adjoint.Slopes
}

// newLadder puts the knots on a curve's own pillars, or else on the tenors.
func newLadder(p place, tenors []float64) *ladder {
	l := &ladder{sign: -1}
	if p.kind == ForwardGrowth {
		l.sign = 1
	}
	switch curve := p.held.Interface().(type) {
	case *credit.PiecewiseHazard:
		times, _ := curve.Points()
		l.tailFrom = max(len(times)-1, 0) // the last hazard goes on
		l.knots = slices.Insert(times, 0, 0)
	case interface{ Pillars() []float64 }:
		l.knots = curve.Pillars()
	}
	// A discount factor is 1 today, which makes a knot.
	if len(l.knots) > 0 && l.knots[0] > 0 && p.kind != ForwardGrowth {
		l.knots = slices.Insert(l.knots, 0, 0)
	}
	if len(l.knots) < 2 { // the curve has no pillars
		l.knots = slices.Concat([]float64{0}, tenors)
		l.isParallel = len(tenors) == 0
	}
	if l.isParallel {
		l.knots = []float64{0, 1}
	}
	return l
}

// slopes adds scale times the gradient of the log of the curve at time t. It is an adjoint.Curve.
func (l *ladder) slopes(dst *adjoint.Slopes, t, scale float64) {
	last := len(l.knots) - 1
	after := min(max(sort.SearchFloat64s(l.knots, t), 1), last)
	before := after - 1
	if t > l.knots[last] {
		before = l.tailFrom
	}
	// log curve = sign·((1 − share)·time·input before + share·time·input after) + log spot
	share := max((t-l.knots[before])/(l.knots[after]-l.knots[before]), 0)
	dst.Add(l.first+before, scale*l.sign*l.knots[before]*(1-share))
	dst.Add(l.first+after, scale*l.sign*l.knots[after]*share)
	dst.AddScaled(l.spot, scale)
}

// steepness returns how far a unit of a knot's input moves the forward rates beside it.
func (l *ladder) steepness(knot int) float64 {
	shortest := math.Inf(1)
	for i := max(knot, 1); i <= min(knot+1, len(l.knots)-1); i++ {
		shortest = min(shortest, l.knots[i]-l.knots[i-1])
	}
	return max(l.knots[knot]/shortest, 1)
}

// bump returns the Apply of a knot's input.
func (l *ladder) bump(knot int) func(*Job, float64) error {
	return func(job *Job, by float64) error {
		places := job.places()
		for _, i := range l.places {
			// A hazard may be 0, and cannot fall. So both sides of the bump get as much more as it might lose.
			var cushion float64
			if places[i].isHazard() && !l.isParallel {
				cushion = math.Abs(by) * l.steepness(knot)
			}
			places[i].set(func(t float64) float64 {
				// The curve moves by exp(by·∂log curve/∂input − cushion·t).
				slopes := make(adjoint.Slopes, 0, 3)
				l.slopes(&slopes, t, by)
				shift := -cushion * t
				for _, slope := range slopes {
					if slope.Column == l.first+knot && l.knots[knot] > 0 {
						shift += slope.Weight
					}
				}
				return places[i].curve(t) * math.Exp(shift)
			})
		}
		return nil
	}
}
