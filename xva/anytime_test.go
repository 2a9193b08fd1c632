package xva_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/trade"
)

func anyTime(job xva.Job) xva.Job {
	job.Dates = mc.TimeGrid{}
	return job
}

func blackJob(collateral xva.Collateral, trades ...xva.Trade) xva.Job {
	job := plainJob(sde.Black{Vol: 0.2}, 5, trades...)
	job.Collateral = collateral
	return job
}

func payerSwap(collateral xva.Collateral) xva.Job {
	job := plainJob(nil, 10, trade.Swap{Notional: 100, FixedRate: math.Expm1(0.03), Maturity: 10})
	job.Assets, job.Rates, job.Collateral = nil, sde.HullWhite{Reversion: 0.05, Vol: 0.01}, collateral
	return job
}

var fiveYears = trade.Forward{Strike: 116, Expiry: 5, Quantity: 1}

// The figures are for default on any day, and a margin call on each.
func TestDefaultAtAnyTime(t *testing.T) {
	minimum := &xva.Terms{MinimumTransfer: 1}
	for _, c := range []struct {
		name           string
		job            xva.Job
		cva, tolerance float64
	}{
		{"short forwards", blackJob(margined, trade.Forward{Strike: 100, Expiry: 0.25, Quantity: 100}, fiveYears), 0.4559, 0.005},
		{"swap", payerSwap(xva.Collateral{}), 0.2223, 0.002},
		{"margined swap", payerSwap(margined), 0.0248, 0.005},
		{"forward", blackJob(xva.Collateral{}, trade.Forward{Strike: 100 * math.Exp(0.15), Expiry: 5, Quantity: 1}), 0.6690, 0.001},
		{"minimum transfer", blackJob(xva.Collateral{Theirs: minimum, Ours: minimum}, fiveYears), 0.0074, 0.02},
	} {
		r := testkit.Must(xva.Compute(t.Context(), anyTime(c.job), mc.Config{Paths: 1 << 15, Sampling: mc.Sobol}))
		within(t, c.name, r.CVA, c.cva, 0, c.tolerance)
		warns(t, c.name, r, 0)
		if len(r.Profile) > 160 {
			t.Errorf("%s has %d dates", c.name, len(r.Profile))
		}
		given := compute(t, c.job, 1<<16)
		warns(t, c.name+" on 20 dates", given, xva.CoarseDates)
		testkit.Near(t, c.name+": the size", 1+given.Warnings[0].Size, given.CVA.Value/c.cva, 0.03*given.CVA.Value/c.cva)
	}
}

// Swaps pay on whole and half days, so the truth has a date in the middle of each half day.
const halfDay = 0.5 / 365

// centred is a curve on which such a date has the defaults of its own half day.
type centred struct{ credit.Curve }

func (c centred) Survival(t float64) float64 { return c.Curve.Survival(t + min(t, halfDay/2)) }

func everyDay(job xva.Job, horizon float64) xva.Job {
	job.Dates.Dates, job.Counterparty.Curve = nil, centred{job.Counterparty.Curve}
	for i := 0.5; i*halfDay < horizon; i++ {
		job.Dates.Dates = append(job.Dates.Dates, i*halfDay)
	}
	return job
}

func TestChosenDatesMatchEveryDay(t *testing.T) {
	testkit.Slow(t)
	agreements := []xva.Collateral{
		{}, margined, {Theirs: &xva.Terms{Threshold: 2}, MarginPeriod: 14.0 / 365},
		{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 10.0 / 365, Flows: xva.FlowsArePaid},
		{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 14.0 / 365, Flows: xva.FlowsArePaid, Timing: xva.CollateralEarlier},
		{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 5.0 / 365, CallPeriod: 7.0 / 365},
		{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, CallPeriod: 91.0 / 365},
	}
	for seed := range testkit.Size(7, 140) {
		d := draw{rand.New(rand.NewPCG(uint64(seed), 12))}
		days, trades := int(d.scale(400, testkit.Size(1500.0, 3000))), int(d.scale(1, 200))
		job := blackJob(agreements[seed%len(agreements)])
		if seed%2 == 0 {
			job.Assets, job.Rates = nil, hullWhite
		}
		fixing := 0.03
		for range trades {
			end, size := float64(1+d.IntN(days))/365, d.sign()*d.scale(0.2, 1)+0.2*float64(seed%3)
			switch {
			case job.Rates != nil:
				job.Trades = append(job.Trades, trade.Swap{
					Notional:  100 * size,
					FixedRate: d.between(0.02, 0.04),
					Start:     -1,
					Maturity:  end,
					Fixing:    &fixing,
				})
			case d.IntN(2) == 0:
				job.Trades = append(job.Trades, trade.Forward{Strike: d.scale(90, 115), Expiry: end, Quantity: size})
			default:
				job.Trades = append(job.Trades, trade.Put{Strike: d.scale(80, 125), Expiry: end, Quantity: size})
			}
		}
		config, daily := mc.Config{Paths: 1 << 11, Seed: uint64(seed)}, everyDay(job, float64(days+100)/365)
		want := testkit.Must(xva.Compute(t.Context(), anyTime(job), config)).CVA.Value
		gap := testkit.Must(xva.Compare(t.Context(), anyTime(job), daily, config)).CVA
		tolerance := 0.015
		if job.Collateral.Theirs == nil {
			tolerance = 0.005
		}
		if want < 1e-6 { // a hundred-millionth of a notional
			continue
		}
		within(t, fmt.Sprintf("seed %d, %d trades, %d days", seed, trades, days),
			mc.Estimate{Value: want + gap.Value, StdErr: gap.StdErr}, want, 0, tolerance)
	}
}

func TestMinimumTransferIsCalledDaily(t *testing.T) {
	for _, minimum := range [][2]float64{{0.3, 0.3}, {2, 2}, {6, 6}, {3, 9}, {0.5, 20}} {
		theirs, ours := &xva.Terms{MinimumTransfer: minimum[0]}, &xva.Terms{MinimumTransfer: minimum[1]}
		job := blackJob(xva.Collateral{Theirs: theirs, Ours: ours}, trade.Forward{Strike: 105, Expiry: 3, Quantity: 1})
		daily := job
		daily.Dates = mc.Grid(3, 3*365)
		want := compute(t, daily, 1<<13).CVA
		within(t, fmt.Sprint("minimum ", minimum), compute(t, anyTime(job), 1<<14).CVA, want.Value, want.StdErr, 0.02)
	}
}

func TestMarginPeriodConventions(t *testing.T) {
	const period = 0.1
	move := func(length float64) float64 { return 100 * lognormalCall(1, 1, 0.04*length) }
	job := blackJob(xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: period, Timing: xva.CollateralEarlier}, fiveYears)
	job.Dates.Dates = []float64{0.04, 1, 2.3}
	profile := compute(t, job, 1<<16).Profile
	agree(t, "today", profile[0].EPE, 0)
	agree(t, "inside the first period", profile[1].EPE, move(0.04))
	agree(t, "later", profile[2].EPE, move(period))

	job.Collateral.Timing, job.Collateral.CallPeriod = xva.CloseOutLater, 0.5
	agree(t, "0.3 years after a call", compute(t, job, 1<<16).Profile[3].EPE, move(0.3+period))

	// We pay 7 inside the period, and do not get back what we posted for it.
	job.Trades, job.Collateral.CallPeriod = []xva.Trade{xva.Claims{claim.Cash{Time: 1.05, Amount: -7}}}, 0
	agree(t, "owed", compute(t, job, 64).Profile[2].EPE, 0)
	job.Collateral.Flows = xva.FlowsArePaid
	agree(t, "paid", compute(t, job, 64).Profile[2].EPE, 7*rate.Discount(1.05))
}

func TestSetsOfEveryLengthShareTheChosenDates(t *testing.T) {
	job := anyTime(blackJob(xva.Collateral{}))
	name, expiries := job.Counterparty, []float64{7.0 / 365, 0.25, 30}
	job.Counterparty = credit.Name{}
	for _, expiry := range expiries {
		atTheMoney := trade.Forward{Strike: 100 * math.Exp(0.03*expiry), Expiry: expiry, Quantity: 1}
		job.Sets = append(job.Sets, xva.NettingSet{Trades: []xva.Trade{atTheMoney}, Counterparty: name})
	}
	r := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 15, Sampling: mc.Sobol}))
	for i, expiry := range expiries {
		const steps = 2000
		var cva, effective float64
		for k := 0.5; k < steps; k++ {
			at, early := expiry*k/steps, min(expiry, 1)*k/steps
			cva += 0.6 * 0.02 * math.Exp(-0.02*at) * 100 * lognormalCall(1, 1, 0.04*at) * expiry / steps
			effective += math.Exp(0.03*early) * 100 * lognormalCall(1, 1, 0.04*early) / steps
		}
		within(t, fmt.Sprint("CVA to ", expiry), r.Sets[i].CVA, cva, 0, 0.003)
		within(t, fmt.Sprint("effective EPE to ", expiry), r.Sets[i].EffectiveEPE, effective, 0, 0.005)
	}
}

func TestEffectiveEPEEndsAtTheLastFlow(t *testing.T) {
	job := blackJob(xva.Collateral{}, trade.Forward{Strike: 100, Expiry: 0.25, Quantity: 1})
	job.Dates = mc.Grid(1, 52)
	year := compute(t, job, 1<<12).EffectiveEPE.Value
	job.Dates.Dates = job.Dates.Dates[:13]
	testkit.Relative(t, "effective EPE", year, compute(t, job, 1<<12).EffectiveEPE.Value, 1e-12)
}

func TestTradesThatEndTodayHaveNoCVA(t *testing.T) {
	r := compute(t, anyTime(blackJob(margined, trade.Call{Strike: 90, Quantity: 1})), 64)
	testkit.Near(t, "value and CVA", r.Value.Value+r.CVA.Value, 10, 1e-12)
}

func TestUndiscountedPFEAndPeaks(t *testing.T) {
	// A bond's value falls with the factor, so its quantile is its price at the factor's.
	const z95 = 1.6448536269514722
	m := slowRates{hullWhite, market.FlatRate(0.03)}
	job := payerSwap(xva.Collateral{})
	job.Rates, job.Trades, job.PFE = hullWhite, []xva.Trade{xva.Claims{claim.Cash{Time: 10, Amount: 1}}}, []float64{0.95}
	job.Dates = mc.Grid(8, 4)
	for _, e := range compute(t, job, 1<<16).Profile {
		agree(t, fmt.Sprint("bond at ", e.Time), e.UndiscountedPFE[0], m.bond(e.Time, 10, -z95*math.Sqrt(m.variance(e.Time))))
	}

	job = anyTime(blackJob(xva.Collateral{}, trade.Forward{Strike: 100, Expiry: 2, Quantity: 1},
		trade.Forward{Strike: 100, Expiry: 4, Quantity: -0.3}))
	job.PFE = []float64{0.95}
	r := compute(t, job, 1<<14)
	at := r.Profile[slices.IndexFunc(r.Profile, func(e xva.Exposure) bool { return e.Time == 2 })]
	if r.Peaks.UndiscountedPFE[0] != (xva.Peak{Time: 2, Level: at.UndiscountedPFE[0]}) || r.Peaks.ENE.Time < 2 {
		t.Errorf("got the peaks %+v", r.Peaks)
	}
	testkit.Relative(t, "not discounted", at.UndiscountedPFE[0].Value*rate.Discount(2), at.PFE[0].Value, 1e-14)
}

// Forwards that offset each other but for a few days are exposed only on those days.
func TestShortLivedExposuresAreNotMissed(t *testing.T) {
	for _, pairs := range []int{100, 1000} {
		d, job := draw{rand.New(rand.NewPCG(uint64(pairs), 3))}, blackJob(xva.Collateral{})
		for range pairs {
			day, size := float64(1+d.IntN(720)), d.between(-1, 1)
			job.Trades = append(job.Trades, trade.Forward{Strike: 100, Expiry: day / 365, Quantity: size},
				trade.Forward{Strike: 100, Expiry: (day + 1 + float64(d.IntN(7))) / 365, Quantity: -size})
		}
		config := mc.Config{Paths: 1 << 11}
		chosen := testkit.Must(xva.Compute(t.Context(), anyTime(job), config))
		gap := testkit.Must(xva.Compare(t.Context(), anyTime(job), everyDay(job, 2), config)).CVA
		within(t, fmt.Sprint(pairs, " pairs"), mc.Estimate{Value: chosen.CVA.Value + gap.Value, StdErr: gap.StdErr}, chosen.CVA.Value, 0, 0.005)
		warns(t, "chosen dates", chosen, 0)
		job.Dates = mc.Grid(2, 4*365)
		warns(t, "half days", compute(t, job, 1<<11), 0)
	}
	job := blackJob(xva.Collateral{})
	for day := 9.0; day < 1800; day += 9 {
		job.Trades = append(job.Trades, trade.Forward{Strike: 100, Expiry: (day - 2) / 365, Quantity: -1},
			trade.Forward{Strike: 100, Expiry: day / 365, Quantity: 1})
	}
	job.Dates = mc.Grid(1800.0/365, 40)
	warns(t, "dates in step with the rolls", compute(t, job, 1<<12), xva.CoarseDates)
}
