package xva

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
)

// report turns a portfolio's estimates into a Result. Shards store it.
type report struct {
	Many    bool     `json:"many"`
	Sets    []layout `json:"sets"`
	Defects int      `json:"defects"`
	// Adjustments is the number of their rows. Zero means the first firstAdjustments, as in shards of version 1.
	Adjustments int `json:"adjustments,omitempty"`

	isVersion1 bool
}

// layout describes one netting set's outputs.
type layout struct {
	Name      string    `json:"name"`
	Times     []float64 `json:"times"`
	Discounts []float64 `json:"discounts"`
	PFE       []float64 `json:"pfe"`
	Allocated int       `json:"allocated"`

	// The rest is zero in shards of version 1.

	// Ends are as in a timetable. Nil means the Times.
	Ends     []float64 `json:"ends,omitempty"`
	LastFlow float64   `json:"last_flow,omitempty"`
	// RandomRates gives the PFE that is not discounted rows of its own. Without it, that follows
	// from the Discounts, but for version 1, where it is not known.
	RandomRates bool `json:"random_rates,omitempty"`
	// KnownToday says that today's exposure is one number, with no margin period to spread it.
	KnownToday bool `json:"known_today,omitempty"`
	// InitialMargin gives each date two last rows, for what is received and posted.
	InitialMargin bool `json:"initial_margin,omitempty"`
	// Trapezoid, if not nil, holds weights of the exposures that check the sum over the dates.
	Trapezoid []float64 `json:"trapezoid,omitempty"`
	Warnings  []Warning `json:"warnings,omitempty"`
}

func (l *layout) ends() []float64 {
	if l.Ends == nil {
		return l.Times
	}
	return l.Ends
}

// undiscountedRows returns 1 if each date has a rowUndiscounted, and otherwise 0.
func (l *layout) undiscountedRows() int {
	if l.RandomRates && len(l.PFE) > 0 {
		return 1
	}
	return 0
}

func (l *layout) firstMarginRow() int { return rowFitted + min(len(l.PFE), 1) + l.undiscountedRows() }

func (l *layout) rowsOnDate() int {
	if l.InitialMargin {
		return l.firstMarginRow() + 2
	}
	return l.firstMarginRow()
}

// quantiles returns the number of the set's quantiles, over all its dates.
func (l *layout) quantiles() int { return len(l.Times) * len(l.PFE) * (1 + l.undiscountedRows()) }

func (l *layout) firstRow(date int) int {
	return adjustmentRows + l.Allocated + date*l.rowsOnDate()
}

func (l *layout) rows() int { return l.firstRow(len(l.Times)) }

func (r *report) outputs() int {
	n := adjustmentRows + r.Defects*defectBands
	for i := range r.Sets {
		n += r.Sets[i].rows()
	}
	return n
}

// estimates returns the number of the outputs and their quantiles.
func (r *report) estimates() int {
	n := r.outputs()
	for i := range r.Sets {
		n += r.Sets[i].quantiles()
	}
	return n
}

func newAdjustments(e []mc.Estimate) Adjustments {
	return Adjustments{
		Value: e[outValue],
		CVA:   e[outCVA],
		DVA:   e[outDVA],
		FCA:   e[outFCA],
		FBA:   e[outFBA],
		ColVA: e[outColVA],
		MVA:   e[outMVA],
	}
}

// result reads the means of all the outputs, which their quantiles follow.
func (r *report) result(estimates []mc.Estimate) *Result {
	means, quantiles := estimates[adjustmentRows:r.outputs()], estimates[r.outputs():]
	total := &Result{
		Adjustments:      newAdjustments(estimates),
		FitCorrection:    estimates[outCorrection],
		MartingaleDefect: largestDefect(means[len(means)-r.Defects*defectBands:]),
	}
	for _, l := range r.Sets {
		set := l.result(means, quantiles)
		set.MartingaleDefect = total.MartingaleDefect
		if r.isVersion1 {
			for k := range set.Profile {
				set.Profile[k].UndiscountedPFE = nil
			}
		}
		set.Peaks = newPeaks(set.Profile)
		total.Sets = append(total.Sets, set)
		total.Warnings = append(total.Warnings, set.Warnings...)
		means, quantiles = means[l.rows():], quantiles[l.quantiles():]
	}
	if r.Many {
		total.Flags = kindsOf(total.Warnings)
		return total
	}
	return total.Sets[0]
}

// result reads a set's means and quantiles, from the start of each slice.
func (l *layout) result(means, quantiles []mc.Estimate) *Result {
	r := &Result{Name: l.Name, Adjustments: newAdjustments(means), FitCorrection: means[outCorrection]}
	r.Quantiles = append(r.Quantiles, l.PFE...)
	r.Allocation = append(r.Allocation, means[adjustmentRows:][:l.Allocated]...)
	var highest mc.Estimate // the running maximum of BaselEE
	for k := range l.Times {
		e := l.exposure(k, means[l.firstRow(k):], quantiles[k*l.quantiles()/len(l.Times):])
		if k == 0 || e.BaselEE.Value > highest.Value {
			highest = e.BaselEE
		}
		e.BaselEEE = highest
		r.Profile = append(r.Profile, e)
	}
	r.EffectiveEPE = l.effectiveEPE(r.Profile)
	r.Warnings = append(r.Warnings, l.Warnings...)
	if l.Trapezoid != nil {
		r.Warnings = append(r.Warnings, l.checkProfile(r)...)
	}
	r.Flags = kindsOf(r.Warnings)
	return r
}

func (l *layout) exposure(date int, rows, quantiles []mc.Estimate) Exposure {
	growth := 1 / l.Discounts[date]
	e := Exposure{
		Time:       l.Times[date],
		EPE:        rows[rowPositive],
		ENE:        rows[rowNegative],
		Collateral: rows[rowCollateral],
		BaselEE:    rows[rowPositive].Scale(growth),
	}
	if l.InitialMargin {
		e.MarginReceived = rows[l.firstMarginRow()+marginReceived]
		e.MarginPosted = rows[l.firstMarginRow()+marginPosted]
	}
	for i := range l.PFE {
		discounted, undiscounted := quantiles[i], quantiles[i].Scale(growth)
		if l.RandomRates {
			undiscounted = quantiles[len(l.PFE)+i]
		}
		if date == 0 && l.KnownToday { // every quantile is then the mean, which has the right error
			discounted, undiscounted = e.EPE, e.EPE
		}
		// Interpolation can pass an atom at zero.
		discounted.Value, undiscounted.Value = max(discounted.Value, 0), max(undiscounted.Value, 0)
		e.PFE = append(e.PFE, discounted)
		e.UndiscountedPFE = append(e.UndiscountedPFE, undiscounted)
	}
	return e
}

// effectiveEPE averages over the first year, or up to the last flow or date if that is earlier.
func (l *layout) effectiveEPE(profile []Exposure) (mean mc.Estimate) {
	ends := l.ends()
	year := min(ends[len(ends)-1], cmp.Or(l.LastFlow, 1), 1)
	if year == 0 {
		return profile[0].BaselEEE
	}
	for k, e := range profile {
		// A date weighs the share of that year which its period covers.
		weight := (min(ends[k], year) - min(ends[max(k-1, 0)], year)) / year
		mean.Value += weight * e.BaselEEE.Value
		mean.StdErr += weight * e.BaselEEE.StdErr
		mean.Batches = e.BaselEEE.Batches
	}
	return mean
}

// checkProfile compares the CVA with the trapezoid rule on its own profile.
func (l *layout) checkProfile(r *Result) []Warning {
	var integral float64
	for k, weight := range l.Trapezoid {
		integral += weight * r.Profile[k].EPE.Value
	}
	if !(math.Abs(r.CVA.Value-integral) > datesTolerance*math.Abs(integral)) {
		return nil
	}
	w := coarseDates(outCVA, r.CVA.Value, integral)
	w.Set = l.Name
	return []Warning{w}
}

func newPeaks(profile []Exposure) (peaks Peaks) {
	highest := func(figure func(Exposure) mc.Estimate) Peak {
		e := slices.MaxFunc(profile, func(a, b Exposure) int { return cmp.Compare(figure(a).Value, figure(b).Value) })
		return Peak{Time: e.Time, Level: figure(e)}
	}
	peaks.EPE = highest(func(e Exposure) mc.Estimate { return e.EPE })
	peaks.ENE = highest(func(e Exposure) mc.Estimate { return e.ENE })
	peaks.BaselEE = highest(func(e Exposure) mc.Estimate { return e.BaselEE })
	for i := range profile[0].PFE {
		peaks.PFE = append(peaks.PFE, highest(func(e Exposure) mc.Estimate { return e.PFE[i] }))
	}
	for i := range profile[0].UndiscountedPFE {
		peak := highest(func(e Exposure) mc.Estimate { return e.UndiscountedPFE[i] })
		peaks.UndiscountedPFE = append(peaks.UndiscountedPFE, peak)
	}
	return peaks
}
