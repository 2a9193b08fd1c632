package xva

import (
	"slices"

	"github.com/riskmc/riskmc/mc"
)

// report turns a portfolio's estimates into a Result. Shards store it.
type report struct {
	Many    bool     `json:"many"`
	Sets    []layout `json:"sets"`
	Defects int      `json:"defects"`
}

// layout describes one netting set's outputs.
type layout struct {
	Name      string    `json:"name"`
	Times     []float64 `json:"times"`
	Discounts []float64 `json:"discounts"`
	PFE       []float64 `json:"pfe"`
	Allocated int       `json:"allocated"`
}

func (l *layout) firstRow(date int) int {
	return adjustmentRows + l.Allocated + date*(rowFitted+min(len(l.PFE), 1))
}

func (l *layout) rows() int { return l.firstRow(len(l.Times)) }

func (r *report) outputs() int {
	n := adjustmentRows + r.Defects*defectBands
	for i := range r.Sets {
		n += r.Sets[i].rows()
	}
	return n
}

func newAdjustments(e []mc.Estimate) Adjustments {
	return Adjustments{Value: e[outValue], CVA: e[outCVA], DVA: e[outDVA], FCA: e[outFCA], FBA: e[outFBA]}
}

func (r *report) result(estimates []mc.Estimate) *Result {
	means, quantiles := estimates[adjustmentRows:r.outputs()], estimates[r.outputs():]
	total := &Result{Adjustments: newAdjustments(estimates), FitCorrection: estimates[outCorrection], MartingaleDefect: largestDefect(means[len(means)-r.Defects*defectBands:])}
	for _, l := range r.Sets {
		set := l.result(means, quantiles)
		set.MartingaleDefect = total.MartingaleDefect
		total.Sets, means, quantiles = append(total.Sets, set), means[l.rows():], quantiles[len(l.Times)*len(l.PFE):]
	}
	if r.Many {
		return total
	}
	return total.Sets[0]
}

func (l *layout) result(means, quantiles []mc.Estimate) *Result {
	r := &Result{Name: l.Name, Adjustments: newAdjustments(means), FitCorrection: means[outCorrection], quantiles: slices.Clone(l.PFE)}
	r.Allocation = append(r.Allocation, means[adjustmentRows:][:l.Allocated]...)
	var peak mc.Estimate
	year := min(l.Times[len(l.Times)-1], 1)
	for k, t := range l.Times {
		rows := means[l.firstRow(k):]
		e := Exposure{Time: t, EPE: rows[rowPositive], ENE: rows[rowNegative], Collateral: rows[rowCollateral], BaselEE: rows[rowPositive].Scale(1 / l.Discounts[k])}
		if e.PFE = append(e.PFE, quantiles[k*len(l.PFE):][:len(l.PFE)]...); k == 0 || e.BaselEE.Value > peak.Value {
			peak = e.BaselEE
		}
		for i := range e.PFE {
			e.PFE[i].Value = max(e.PFE[i].Value, 0) // interpolation can pass an atom at zero
		}
		e.BaselEEE = peak
		r.Profile = append(r.Profile, e)
		weight := 1.0 // of a profile with no time in it
		if year > 0 {
			weight = (min(t, year) - min(l.Times[max(k-1, 0)], year)) / year
		}
		r.EffectiveEPE = mc.Estimate{Value: r.EffectiveEPE.Value + weight*peak.Value, StdErr: r.EffectiveEPE.StdErr + weight*peak.StdErr, Batches: peak.Batches}
	}
	return r
}
