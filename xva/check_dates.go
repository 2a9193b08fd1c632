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

// sumNames names the adjustments that are sums over dates, in the order of their outputs.
var sumNames = [outValue]string{outCVA: "CVA", outDVA: "DVA", outFCA: "FCA", outFBA: "FBA"}

// coarseDates returns the warning that an adjustment's sum over the dates is far from its integral.
func coarseDates(figure int, sum, integral float64) Warning {
	const leastShare = 1e-3 // of the sum; it keeps the size finite where the integral is 0
	size := (sum - integral) / math.Copysign(max(math.Abs(integral), math.Abs(sum)*leastShare), integral)
	const cause = "the dates are too coarse: the %s is about %s from that with default at any time"
	return Warning{
		Kind: CoarseDates, Size: size,
		Cause:  fmt.Sprintf(cause, sumNames[figure], percent(size)),
		Remedy: "leave Dates zero",
	}
}

// checkChosenDates warns if the library has run out of dates, with an error of about some share.
func (n *netting) checkChosenDates(share float64) {
	if share > datesTolerance {
		const cause = "exposure jumps too often for the library's dates: the CVA may be off by %.1f%%"
		n.warn(Warning{
			Kind: CoarseDates, Size: share,
			Cause:  fmt.Sprintf(cause, 100*share),
			Remedy: "give daily Dates, or put fewer sets in the job",
		})
	}
}

// checkDates compares the sum over a job's dates with the integral up to the last, in a pilot run.
// A set whose exposure is smooth between the dates needs none: its own profile will tell.
func (p *portfolio) checkDates(ctx context.Context, config mc.Config) {
	var (
		tried  []*netting
		sets   []NettingSet
		assets []int
	)
	for i, set := range p.job.sets() {
		n := p.sets[i]
		if n.isSmooth(p.job.survival(set)) {
			n.Trapezoid = n.trapezoid()
		} else if len(n.book.Events) > 0 {
			set.WrongWay = nil
			tried = append(tried, n)
			sets = append(sets, set)
			assets = append(assets, n.book.Assets...)
		}
	}
	if len(tried) == 0 {
		return
	}
	job := p.job.totalsOnly().withSets(sets)
	job.keepAssets(slices.Compact(slices.Sorted(slices.Values(assets))))
	found, err := runDatesTrial(ctx, job, config)
	if err != nil {
		return
	}

	// A set gets one warning, for the first adjustment that is off by more than tolerance, noise and rounding.
	const stdErrs = 3
	for i, n := range tried {
		for figure := range sumNames {
			pair := found[datesTrialRow(i, figure):]
			integral, excess := pair[0].Value, pair[1]
			allowed := max(datesTolerance*math.Abs(integral), stdErrs*excess.StdErr, n.negligible(figure))
			if math.Abs(excess.Value) > allowed {
				n.warn(coarseDates(figure, integral+excess.Value, integral))
				break
			}
		}
	}
}

// runDatesTrial runs a job on its own dates and on the library's, up to the same last date and on the same paths.
func runDatesTrial(ctx context.Context, given Job, config mc.Config) ([]mc.Estimate, error) {
	dates := given.Dates.Dates
	anyTime := given
	anyTime.Dates.Dates = nil

	// The noise of a margined CVA falls with the paths times the dates.
	const pathDates, fewest, most = 1 << 17, 1 << 10, 1 << 13
	config = pilotConfig(config, min(max(pathDates/len(dates), fewest), most))
	rough := effort{isPilot: true, budget: timetable.Rough, limit: dates[len(dates)-1]}
	both, err := prepareAll(ctx, config, rough, given, anyTime)
	if err != nil {
		return nil, err
	}
	sim := both[0].sim
	return mc.Run(ctx, sim, sim.Grid, datesTrial{sum: both[0], integral: both[1]}, config)
}

// negligible returns the size under which an adjustment is only rounding.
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
	all := j.Assets
	whole := j.world()
	count := len(whole.Parts())
	rows := slices.DeleteFunc(slices.Clone(parts), func(part int) bool { return part >= len(all) })
	if len(rows) == 0 && count == len(all) {
		rows = []int{0} // a job needs at least one process
	}
	j.Assets = nil
	for _, part := range rows {
		j.Assets = append(j.Assets, all[part])
	}
	// The correlations keep the rows of those assets, and of all rates and exchange rates.
	for part := len(all); part < count; part++ {
		rows = append(rows, part)
	}
	j.Correlations = nil
	j.Correlation = scenario.Subset(whole.Correlation, rows)
}

// datesTrial has two outputs for each adjustment of each set: the integral, and the sum less that.
type datesTrial struct{ sum, integral *portfolio }

// datesTrialRow returns the first of those two.
func datesTrialRow(set, figure int) int { return 2 * (set*len(sumNames) + figure) }

func (t datesTrial) Outputs([]float64) (int, error) { return 2 * len(sumNames) * len(t.sum.sets), nil }

func (t datesTrial) Evaluate(out [][]float64, paths *mc.Paths) {
	b := t.sum.block(paths)
	defer t.sum.blocks.Put(b)
	for i := range t.sum.sets {
		for k, n := range [...]*netting{t.integral.sets[i], t.sum.sets[i]} {
			b.Arena().Release(0)
			rows := b.Arena().TakeMany(n.rows(), paths.Len())
			n.measure(rows, b, running)
			for figure := range sumNames {
				vec.Copy(out[datesTrialRow(i, figure)+k], rows[figure])
			}
		}
	}
	// sum −= integral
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
	spans := make([]float64, len(n.Times)+1) // the flows up to each date, and those after the last
	for _, e := range n.book.Events {
		total += e.Size
		largest = max(largest, e.Size)
		spans[sort.SearchFloat64s(n.Times, e.Time)] += e.Size
	}
	areSmall := largest < largestFlow*total
	areEven := slices.Max(spans[:len(n.Times)]) < evenSpans*total/float64(len(n.Times))
	set := timetable.Set{Events: n.book.Events, Terms: n.book.Terms, Survival: survival}
	return areSmall && areEven && timetable.IsSmooth(set, n.Times)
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
