package xva

import (
	"cmp"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/vec"
)

// A netting set's outputs start with these. Each trade's allocation follows, if
// asked for, and then the rows of each date.
const (
	outCVA = iota
	outDVA
	outFCA
	outFBA
	outValue
	outCorrection
	adjustmentRows
)

const (
	rowPositive = iota
	rowNegative
	rowCollateral
	rowFitted // the positive exposure before its correction; only for PFE
)

// netting is a netting set, ready to be measured.
type netting struct {
	*book
	layout
	collateral Collateral
	lossShare  float64
	// weights multiply each date's exposure in the adjustments.
	weights [outValue][]float64
	hazard  []hazardStep // nil without wrong-way risk
	nudges  []float64    // by mark; zero where nothing is regressed
}

func newNetting(m *Market, set NettingSet, times []float64) (*netting, error) {
	job, own := m.job, m.job.Own
	if own.Curve == nil {
		own.Curve = credit.FlatHazard(0)
	}
	n := &netting{layout: layout{Name: set.Name, Times: times, PFE: job.PFE}, collateral: set.Collateral, lossShare: 1 - set.Counterparty.Recovery}
	var theirErr, err error
	n.weights[outCVA], theirErr = set.Counterparty.Losses(times)
	n.weights[outDVA], err = own.Losses(times)
	if err := cmp.Or(theirErr, err, set.Collateral.validate()); err != nil {
		return nil, err
	}
	if n.book, err = newBook(m, set, times); err != nil {
		return nil, err
	}
	var survival []float64
	for k, t := range times {
		before := times[max(k-1, 0)]
		funded := (t - before) * set.Counterparty.Curve.Survival(before) * own.Curve.Survival(before)
		n.weights[outFCA], n.weights[outFBA] = append(n.weights[outFCA], funded*job.Funding.Borrow), append(n.weights[outFBA], funded*job.Funding.Lend)
		n.Discounts, survival = append(n.Discounts, n.marks[n.windows[k].close].curve), append(survival, set.Counterparty.Curve.Survival(t))
	}
	if job.Allocate {
		n.Allocated = len(set.Trades)
	}
	if set.WrongWay != nil {
		n.hazard, err = set.WrongWay.prepare(m, times, survival)
	}
	return n, err
}

// noteFits records the scale of the regressions on each mark.
func (n *netting) noteFits() {
	n.nudges = make([]float64, len(n.marks))
	for _, p := range n.positions {
		for k, v := range p.valuations {
			if v.fit != nil && !n.lagged() {
				n.nudges[k] = max(n.nudges[k], v.fit.nudge())
			}
		}
	}
}

// measure writes the set's outputs. With calibrate, it also fits the hazard.
func (n *netting) measure(out [][]float64, s *Scenario, calibrate bool) {
	defer s.scratch.Release(s.scratch.Mark())
	total := n.newLedger(s)
	for _, p := range n.positions {
		p.addTo(total, n.book, s)
	}
	for _, row := range out[:adjustmentRows] {
		clear(row)
	}
	vec.AddScaled(out[outValue], total.value[0], total.gap[0], 1)
	var shares ledger
	if n.Allocated > 0 {
		shares = n.newLedger(s)
	}
	var before []float64
	margins, alive, zero := s.zeros(2), s.Scratch(), s.zero()
	vec.Fill(alive, 1)
	mark := s.scratch.Mark()
	for k := range n.windows {
		s.scratch.Release(mark)
		rows := out[n.firstRow(k):]
		x := n.expose(k, total, before, margins[k%2], rows[rowCollateral], s)
		before = x.margin
		positive, negative := rows[rowPositive], rows[rowNegative]
		vec.Select(positive, x.fitted, x.corrected, zero)
		if vec.Ramp(negative, x.fitted, -1, 0, 1); x.slope != nil {
			vec.Select(negative, negative, x.corrected, zero)
			vec.Affine(negative, negative, -1, 0)
		}
		fitted := s.Scratch()
		if len(n.PFE) > 0 {
			fitted = rows[rowFitted]
		}
		vec.Ramp(fitted, x.fitted, 1, 0, 1)

		loss := s.Scratch()
		if vec.Fill(loss, n.weights[outCVA][k]); n.hazard != nil {
			h, control := &n.hazard[k], s.Scratch()
			h.defaults(loss, alive, total.value[n.windows[k].open], positive, calibrate, s)
			vec.Affine(loss, loss, n.lossShare, 0)
			vec.Affine(control, loss, -h.typical, h.typical*n.weights[outCVA][k])
			vec.AddScaled(out[outCVA], out[outCVA], control, 1)
		}
		vec.MulAdd(out[outCVA], loss, positive, out[outCVA])
		for i, row := range [outValue][]float64{outDVA: negative, outFCA: positive, outFBA: negative} {
			if weight := n.weights[i][k]; weight != 0 && row != nil {
				vec.AddScaled(out[i], out[i], row, weight)
			}
		}
		if x.slope != nil {
			correction := s.Scratch()
			vec.AddScaled(correction, positive, fitted, -1)
			vec.MulAdd(out[outCorrection], loss, correction, out[outCorrection])
		}
		if n.Allocated > 0 {
			vec.Select(loss, x.fitted, loss, zero)
			n.share(shares, k, x, total, loss, s)
		}
	}
	if n.Allocated > 0 {
		n.allocate(out[adjustmentRows:][:n.Allocated], out[outCVA], shares, s)
	}
}

// exposure is V − C on one date, discounted to today.
type exposure struct {
	fitted, corrected []float64
	slope             []float64 // of V − C in V, if there is a correction
	held              []float64 // all the collateral, discounted
	margin            []float64 // the margin alone, not discounted
}

// steepest bounds the slope of the exposure, which a jump in the collateral would
// make huge.
const steepest = 2

func (n *netting) expose(k int, total ledger, before, margin, held []float64, s *Scenario) exposure {
	w, c := n.windows[k], &n.collateral
	value := total.value[w.open]
	x := exposure{fitted: s.Scratch(), held: held, margin: margin}
	if c.hasMargin() {
		c.call(margin, before, value, s)
	}
	n.marks[w.close].apply(x.fitted, total.value[w.close], s)
	if vec.Affine(x.held, margin, 1, c.IndependentAmount); c.isSet() {
		n.marks[w.open].apply(x.held, x.held, s)
		vec.AddScaled(x.fitted, x.fitted, x.held, -1)
	}
	if n.lagged() {
		vec.AddScaled(x.fitted, x.fitted, total.unpaid[k], 1)
	}
	nudge := n.nudges[w.open]
	if x.corrected = x.fitted; nudge == 0 {
		return x
	}
	x.slope, x.corrected = s.Scratch(), s.Scratch()
	if vec.Fill(x.slope, 1); c.hasMargin() {
		nudged := x.corrected
		vec.Affine(nudged, value, 1, nudge)
		c.call(x.slope, before, nudged, s)
		vec.AddScaled(x.slope, x.slope, margin, -1)
		vec.AddScaled(nudged, nudged, value, -1)
		vec.AddScaled(x.slope, nudged, x.slope, -1)
		vec.Affine(x.slope, x.slope, 1/nudge, 0)
		vec.Clamp(x.slope, x.slope, -steepest, steepest)
		if c.hasMinimumTransfer() { // a balance that stays carries an earlier fit's error, which mostly cancels this one's
			vec.Mul(nudged, margin, margin)
			vec.Select(x.slope, nudged, s.zero(), x.slope)
		}
		vec.AddScaled(x.held, x.held, total.gap[w.open], 1)
		vec.Mul(nudged, x.slope, total.gap[w.open])
		vec.AddScaled(x.held, x.held, nudged, -1)
	}
	vec.MulAdd(x.corrected, x.slope, total.gap[w.open], x.fitted)
	return x
}
