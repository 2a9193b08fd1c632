package xva

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/timetable"
)

// datesTolerance is how far a sum over given dates may be from the integral, as a share of it.
const datesTolerance = 0.02

// sums names the adjustments that are sums over dates, in the order of their outputs.
var sums = [outValue]string{outCVA: "CVA", outDVA: "DVA", outFCA: "FCA", outFBA: "FBA"}

func coarseDates(figure int, sum, integral float64) Warning {
	size := (sum - integral) / math.Copysign(max(math.Abs(integral), math.Abs(sum)*1e-3), integral)
	const cause = "the dates are too coarse: the %s is about %s from that with default at any time"
	return Warning{
		Kind: CoarseDates, Size: size,
		Cause:  fmt.Sprintf(cause, sums[figure], percent(size)),
		Remedy: "leave Dates zero",
	}
}

// checkChosenDates warns if the library has run out of dates, with an error of about some share.
func (n *netting) checkChosenDates(share float64) {
	if share > datesTolerance {
		n.warn(Warning{
			Kind: CoarseDates, Size: share,
			Cause:  fmt.Sprintf("exposure jumps too often for the library's dates: the CVA may be off by %.1f%%", 100*share),
			Remedy: "give daily Dates, or put fewer sets in the job",
		})
	}
}

// checkDates compares the sum over a job's dates with the integral up to the last, in a pilot run.
// A set whose exposure is smooth between the dates needs none: its own profile will tell.
func (p *portfolio) checkDates(ctx context.Context, config mc.Config) {
	given, sets := *p.job, p.job.sets()
	given.Trades, given.Collateral, given.Counterparty.Curve, given.WrongWay = nil, Collateral{}, nil, nil
	given.Sets, given.PFE, given.Allocate = nil, nil, false
	var tried []*netting
	var assets []int
	for i, n := range p.sets {
		if n.isSmooth(p.job.survival(sets[i])) {
			n.Trapezoid = n.trapezoid()
		} else if len(n.book.Events) > 0 {
			set := sets[i]
			set.WrongWay = nil
			given.Sets, tried, assets = append(given.Sets, set), append(tried, n), append(assets, n.book.Assets...)
		}
	}
	if len(tried) == 0 {
		return
	}
	given.keepAssets(slices.Compact(slices.Sorted(slices.Values(assets))))
	integral := given
	integral.Dates.Dates = nil

	// The noise of a margined CVA falls with the paths times the dates.
	const pathDates, fewest, most = 1 << 17, 1 << 10, 1 << 13
	config = pilot(config, min(max(pathDates/len(p.job.Dates.Dates), fewest), most))
	last := p.job.Dates.Dates[len(p.job.Dates.Dates)-1]
	both, err := prepareAll(ctx, config, effort{isPilot: true, budget: timetable.Rough, limit: last}, given, integral)
	if err != nil {
		return
	}
	sim := both[0].sim
	found, err := mc.Run(ctx, sim, sim.Grid, datesTrial{both[0], both[1]}, config)
	if err != nil {
		return
	}
	const errors = 3 // that the difference must also pass
	for i, n := range tried {
		for figure := range sums {
			integral, gap := found[2*(i*len(sums)+figure)].Value, found[2*(i*len(sums)+figure)+1]
			if math.Abs(gap.Value) > max(datesTolerance*math.Abs(integral), errors*gap.StdErr, n.negligible(figure)) {
				n.warn(coarseDates(figure, integral+gap.Value, integral))
				break
			}
		}
	}
}

// negligible returns an adjustment that is only rounding.
func (n *netting) negligible(figure int) float64 {
	const share = 1e-8
	var size float64
	for _, e := range n.book.Events {
		size += e.Size
	}
	return share * size * math.Abs(vec.Sum(n.weights[figure]))
}

// keepAssets drops those of a job's assets that are not among some parts, which are in order.
func (j *Job) keepAssets(parts []int) {
	all, count := j.Assets, len(j.world().Parts())
	rows := slices.DeleteFunc(slices.Clone(parts), func(part int) bool { return part >= len(all) })
	if len(rows) == 0 && count == len(all) {
		rows = []int{0}
	}
	j.Assets = nil
	for _, part := range rows {
		j.Assets = append(j.Assets, all[part])
	}
	for part := len(all); part < count; part++ {
		rows = append(rows, part)
	}
	j.Correlation = scenario.Subset(j.Correlation, rows)
}

// datesTrial has two outputs for each adjustment of each set: the integral, and the sum less that.
type datesTrial struct{ sum, integral *portfolio }

func (t datesTrial) Outputs([]float64) (int, error) { return 2 * len(sums) * len(t.sum.sets), nil }

func (t datesTrial) Evaluate(out [][]float64, paths *mc.Paths) {
	b := t.sum.block(paths)
	defer t.sum.blocks.Put(b)
	for i := range t.sum.sets {
		for k, n := range [...]*netting{t.integral.sets[i], t.sum.sets[i]} {
			b.Arena().Release(0)
			rows := b.Arena().TakeMany(n.rows(), paths.Len())
			n.measure(rows, b, running)
			for figure := range sums {
				vec.Copy(out[2*(i*len(sums)+figure)+k], rows[figure])
			}
		}
	}
	for pair := range slices.Chunk(out, 2) {
		vec.AddScaled(pair[1], pair[1], pair[0], -1)
	}
}

// isSmooth reports whether the set's flows are so many, and so evenly spread over so many dates, that
// its exposure is near a straight line from each date to the next.
func (n *netting) isSmooth(survival func(t float64) float64) bool {
	const (
		fewestDates = 16
		largestFlow = 0.005 // as a share of all
		evenSpans   = 4     // one span between dates may have the flows of this many
	)
	if len(n.Times) < fewestDates || n.book.Terms.Remembers || n.book.Terms.HasCalendar() || n.hazard != nil {
		return false
	}
	var total, largest float64
	spans := make([]float64, len(n.Times)+1)
	for _, e := range n.book.Events {
		total, largest = total+e.Size, max(largest, e.Size)
		spans[sort.SearchFloat64s(n.Times, e.Time)] += e.Size
	}
	isEven := largest < largestFlow*total && slices.Max(spans[:len(n.Times)]) < evenSpans*total/float64(len(n.Times))
	set := timetable.Set{Events: n.book.Events, Terms: n.book.Terms, Survival: survival}
	return isEven && timetable.IsSmooth(set, n.Times)
}

// trapezoid returns the weights of the exposures in the CVA, by the trapezoid rule.
func (n *netting) trapezoid() []float64 {
	weights := make([]float64, len(n.Times))
	for k := 1; k < len(weights); k++ {
		weights[k-1] += n.weights[outCVA][k] / 2
		weights[k] += n.weights[outCVA][k] / 2
	}
	return weights
}
