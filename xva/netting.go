package xva

import (
	"cmp"
	"context"
	"fmt"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/collateral"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/timetable"
	"github.com/riskmc/riskmc/xva/internal/valuation"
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
	outColVA
	outMVA
	adjustmentRows
)

// Each date has these rows, and then two for any initial margin.
const (
	rowPositive = iota
	rowNegative
	rowCollateral
	rowFitted       // the positive exposure before its correction; only for PFE
	rowUndiscounted // the same, not discounted; only for PFE under random rates
)

// netting is a netting set, ready to be measured.
type netting struct {
	layout
	book      *booking.Book
	agreement collateral.Agreement
	lossShare float64 // 1 − the counterparty's recovery
	// weights multiply each date's exposure in the adjustments.
	weights [outValue][]float64
	// interest multiplies each date's collateral in ColVA.
	interest []float64
	initial  *initialMargin // nil if there is none
	hazard   [][]hazardStep // by fit and date; nil without wrong-way risk
}

// newNetting books a set on a timetable. The market learns which dates to simulate.
func newNetting(ctx context.Context, m *scenario.Market, job *Job, set NettingSet, table timetable.Timetable,
	terms valuation.Terms, settings booking.Settings) (*netting, error) {
	n := &netting{
		layout:    layout{Name: set.Name, Times: table.Times, PFE: job.PFE, RandomRates: job.Rates != nil},
		agreement: set.Collateral.agreement(),
		lossShare: 1 - set.Counterparty.Recovery,
	}
	if !job.hasDates() {
		n.Ends = table.Ends
	}
	if job.Allocate {
		n.Allocated = len(set.Trades)
	}
	survival, err := n.weigh(job, set)
	if err := cmp.Or(err, set.Collateral.validate()); err != nil {
		return nil, err
	}

	// The calendar adds the dates of margin calls and close-outs to those of exposure.
	calendar := valuation.NewCalendar(m, table.Times, terms)
	if set.Collateral.Initial != nil {
		n.InitialMargin = true
		n.initial = n.newInitialMargin(m, job, set, calendar)
	}
	if err := m.Err(); err != nil {
		return nil, fmt.Errorf("xva: %w", err)
	}
	for _, period := range calendar.Periods {
		n.Discounts = append(n.Discounts, calendar.Dates[period.Close].Curve)
	}
	n.agreement.Growth, err = collateralGrowth(set.Collateral.Rate, calendar)
	if err != nil {
		return nil, err
	}
	n.KnownToday = calendar.Periods[0].Close == 0

	// The trades are booked on all of those dates.
	n.book, err = booking.New(ctx, m, calendar, bookable(set.Trades), settings)
	if err != nil {
		return nil, err
	}
	if events := n.book.Events; len(events) > 0 {
		n.LastFlow = events[len(events)-1].Time
	}
	if set.WrongWay != nil {
		n.hazard, err = set.WrongWay.prepare(m, table.Times, survival)
	}
	return n, err
}

// pass says why a netting set is measured.
type pass int

const (
	running     pass = iota
	calibrating      // to fit the wrong-way hazard to the paths
)

// measure writes the set's outputs for a block of paths.
func (n *netting) measure(out [][]float64, b *scenario.Block, mode pass) {
	defer b.Arena().Release(b.Arena().Mark())
	n.expose(out, n.book.Value(b), b, mode)
}

// expose is measure, given the ledger.
func (n *netting) expose(out [][]float64, ledger valuation.Ledger, b *scenario.Block, mode pass) {
	defer b.Arena().Release(b.Arena().Mark())
	for _, row := range out[:adjustmentRows] {
		clear(row)
	}
	// value = the fitted value today + its residual
	vec.Copy(out[outValue], ledger.Value[0])
	if len(ledger.Residual) > 0 {
		vec.AddScaled(out[outValue], out[outValue], ledger.Residual[0], 1)
	}
	var shares valuation.Ledger
	if n.Allocated > 0 {
		shares = n.book.Empty(b)
	}

	account := n.agreement.Open(ledger, b)
	alive := b.Filled(1) // each path's probability of survival, under wrong-way risk
	mark := b.Arena().Mark()
	for k, period := range ledger.Periods {
		b.Arena().Release(mark)
		rows := out[n.firstRow(k):]

		// What is funded is the exposure after variation margin.
		x := account.Expose(k, rows[rowCollateral], n.book.Step(period.Open))
		positive, negative := rows[rowPositive], rows[rowNegative]
		x.Split(positive, negative, b)
		n.accrue(out, outFCA, k, positive)
		n.accrue(out, outFBA, k, negative)

		// Initial margin is segregated: it funds nothing, and cuts only what a default loses.
		if n.initial != nil {
			held := [2][]float64(rows[n.firstMarginRow():])
			n.initial.hold(held, k, ledger, b)
			vec.AddScaled(out[outMVA], out[outMVA], held[marginPosted], n.initial.cost[k])
			x = x.Less(held[marginReceived], held[marginPosted], b)
			x.Split(positive, negative, b)
		}

		// loss = (1 − recovery)·the path's probability of default in the period
		loss := b.Filled(n.weights[outCVA][k])
		if n.hazard != nil {
			h := &n.hazard[b.Fit()%independentFits][k]
			h.defaults(loss, alive, ledger.Value[period.Open], positive, mode, b)
			vec.Affine(loss, loss, n.lossShare, 0)
			h.control(out[outCVA], n.weights[outCVA][k], loss, b)
		}
		// CVA += loss·positive
		vec.MulAdd(out[outCVA], loss, positive, out[outCVA])
		n.accrue(out, outDVA, k, negative)
		if n.interest[k] != 0 {
			vec.AddScaled(out[outColVA], out[outColVA], rows[rowCollateral], n.interest[k])
		}

		if len(n.PFE) > 0 {
			n.setPFERows(rows, x.Fitted, &ledger.Dates[period.Close], b)
		}
		if x.Slope != nil {
			addCorrection(out[outCorrection], loss, positive, x.Fitted, b)
		}
		if n.Allocated > 0 {
			addShares(shares, k, x, ledger, loss, b)
		}
	}
	if n.Allocated > 0 {
		n.allocate(out[adjustmentRows:][:n.Allocated], out[outCVA], shares, b)
	}
}

// setPFERows writes a date's rows for the PFE: the positive part of the fitted exposure, discounted and not.
func (n *netting) setPFERows(rows [][]float64, fitted []float64, closeOut *valuation.Date, b *scenario.Block) {
	vec.Ramp(rows[rowFitted], fitted, 1, 0, 1)
	if n.undiscountedRows() > 0 {
		closeOut.Undo(rows[rowUndiscounted], rows[rowFitted], b)
	}
}

// addCorrection adds loss·(positive − max(fitted, 0)) to dst: what the residual has changed in a date's CVA.
func addCorrection(dst, loss, positive, fitted []float64, b *scenario.Block) {
	change := b.Scratch()
	vec.Ramp(change, fitted, 1, 0, -1)
	vec.AddScaled(change, positive, change, 1)
	vec.MulAdd(dst, loss, change, dst)
}

// accrue adds one date's exposure to an adjustment.
func (n *netting) accrue(out [][]float64, adjustment, date int, exposure []float64) {
	if weight := n.weights[adjustment][date]; weight != 0 {
		vec.AddScaled(out[adjustment], out[adjustment], exposure, weight)
	}
}
