package xva

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// weigh sets the weights, and returns the counterparty's survival to the end of each date's defaults.
func (n *netting) weigh(job *Job, set NettingSet) (survival []float64, err error) {
	counterparty, own := set.Counterparty, job.Own
	ends := n.ends()
	if own.Curve == nil {
		own.Curve = credit.FlatHazard(0)
	}
	var ownErr error
	n.weights[outCVA], err = losses(counterparty, ends)
	n.weights[outDVA], ownErr = losses(own, ends)
	if err := cmp.Or(err, ownErr); err != nil {
		return nil, err
	}
	curves := job.FundingCurves
	if curves.Reference == nil {
		curves.Reference = job.Discount
	}
	for k := range ends {
		start, end, alive := n.fundingPeriod(k)
		borrow, borrowErr := n.spreadOver("FundingCurves.Borrow", curves.Borrow, curves.Reference, start, end)
		lend, lendErr := n.spreadOver("FundingCurves.Lend", curves.Lend, curves.Reference, start, end)
		interest, err := n.spreadOver("Collateral.Rate", set.Collateral.Rate, job.Discount, start, end)
		if err := cmp.Or(borrowErr, lendErr, err); err != nil {
			return nil, err
		}
		// weight = joint survival·(the flat spread over the period + the curve's)
		both := job.jointSurvival(set, alive)
		n.weights[outFCA] = append(n.weights[outFCA], both*((end-start)*job.Funding.Borrow+borrow))
		n.weights[outFBA] = append(n.weights[outFBA], both*((end-start)*job.Funding.Lend+lend))
		n.interest = append(n.interest, both*interest)
		survival = append(survival, counterparty.Curve.Survival(end))
	}
	return survival, nil
}

// fundingPeriod returns the period for which a date's exposure is funded, and the time to which both sides must
// survive. A sum over given dates takes survival at the start of each period, as ORE does.
func (n *netting) fundingPeriod(date int) (start, end, alive float64) {
	ends := n.ends()
	start, end = ends[max(date-1, 0)], ends[date]
	if n.Ends == nil {
		return start, end, start
	}
	return start, end, n.Times[date]
}

// jointSurvival returns the probability that neither side defaults by time t.
func (j *Job) jointSurvival(set NettingSet, t float64) float64 {
	both := set.Counterparty.Curve.Survival(t)
	if j.Own.Curve != nil {
		both *= j.Own.Curve.Survival(t)
	}
	return both
}

// losses is Name.Losses for times that may repeat.
func losses(name credit.Name, times []float64) ([]float64, error) {
	distinct, err := name.Losses(slices.Compact(slices.Clone(times)))
	if err != nil {
		return nil, err
	}
	all := make([]float64, len(times))
	for k := range times {
		if k == 0 || times[k] != times[k-1] {
			all[k] = distinct[0]
			distinct = distinct[1:]
		}
	}
	return all, nil
}

// growth returns what 1 grows to on a curve between two times.
func growth(field string, curve market.DiscountCurve, from, to float64) (float64, error) {
	first, last := curve.Discount(from), curve.Discount(to)
	if first > 0 && last > 0 && check.IsFinite(first+last) {
		return first / last, nil
	}
	name := func(t float64) string { return fmt.Sprintf("xva: the discount factor of %s at time %v", field, t) }
	return 1, cmp.Or(check.Positive(name(from), first), check.Positive(name(to), last))
}

// spreadOver returns how much more 1 grows on a curve than on a reference. That is 0 for a nil curve.
func (n *netting) spreadOver(field string, curve, reference market.DiscountCurve, from, to float64) (float64, error) {
	if curve == nil {
		return 0, nil
	}
	own, ownErr := growth(field, curve, from, to)
	other, err := growth("the reference of "+field, reference, from, to)
	if n.Ends != nil { // an integral over time takes the spread as it accrues
		own, other = math.Log(own), math.Log(other)
	}
	return own - other, cmp.Or(ownErr, err)
}

// collateralGrowth returns collateral.Agreement.Growth for a rate, which may be nil.
func collateralGrowth(rate market.DiscountCurve, c *valuation.Calendar) (growths []float64, err error) {
	if rate == nil {
		return nil, nil
	}
	for _, period := range c.Periods {
		call, closeOut := c.Dates[period.Call], c.Dates[period.Close]
		own, err := growth("Collateral.Rate", rate, call.Time, closeOut.Time)
		if err != nil {
			return nil, err
		}
		growths = append(growths, own*closeOut.Curve/call.Curve)
	}
	return growths, nil
}
