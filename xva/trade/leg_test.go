package trade_test

import (
	"math"
	"testing"
	"time"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

var (
	monday = time.Date(2025, time.January, 6, 0, 0, 0, 0, time.UTC)
	flat   = market.FlatRate(0.03)
)

type dated interface {
	Resolve(today time.Time) (xva.Claims, error)
}

func value(t *testing.T, product dated) float64 {
	job := xva.Job{
		Currency: "EUR", Discount: flat, Rates: sde.HullWhite{Reversion: 0.05, Vol: 0.01},
		Currencies:   []xva.Currency{{Name: "USD", Spot: 0.9, Discount: market.FlatRate(0.04), FX: sde.Black{Vol: 0.1}}},
		Trades:       []xva.Trade{testkit.Must(product.Resolve(monday))},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02)},
	}
	return testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 64})).Value.Value
}

func legs(legs ...trade.Leg) trade.DatedSwap { return trade.DatedSwap{Legs: legs} }

// years returns periods of 365 days, between two numbers of them from today.
func years(from, to int) dates.Schedule {
	return dates.Schedule{
		Start: monday.AddDate(0, 0, 365*from), End: monday.AddDate(0, 0, 365*to), Tenor: dates.Tenor{Days: 365},
		DayCount: dates.Act365, Calendar: everyDay{},
	}
}

type everyDay struct{}

func (everyDay) IsWorkday(time.Time) bool { return true }

func TestAmortisingLoanIsWorthNothingAtTheIndex(t *testing.T) {
	schedule := dates.Schedule{
		Start: monday.AddDate(0, 2, 0), End: monday.AddDate(4, 1, 0), Tenor: dates.Tenor{Months: 3}, DayCount: dates.Act360,
	}
	for _, index := range []trade.Index{{FixingLag: 2}, {Overnight: true}} {
		loan := trade.Leg{Schedule: schedule, Notionals: []float64{100, 90, 50, 70}, Index: &index, InitialExchange: true, FinalExchange: true}
		testkit.Near(t, "euros", value(t, legs(loan)), 0, 1e-9)
		loan.Currency = "USD"
		testkit.Near(t, "dollars", value(t, legs(loan)), 0, 1e-9)
	}
}

func TestPastFixings(t *testing.T) {
	// The period began on a Thursday, so Friday's rate holds for three days.
	start := monday.AddDate(0, 0, -4)
	leg := trade.Leg{Schedule: dates.Schedule{Start: start, End: start.AddDate(0, 0, 91), DayCount: dates.Act360}, Notional: 100, Rate: 0.001}
	fixings := []trade.Fixing{{start, 0.05}, {start.AddDate(0, 0, 1), 0.06}}
	discount, spread := flat.Discount(87.0/365), 0.001*91/360

	leg.Index = &trade.Index{Fixings: fixings}
	testkit.Near(t, "term", value(t, legs(leg)), 100*discount*(0.05*91/360+spread), 1e-9)
	leg.Index.Overnight = true
	testkit.Near(t, "overnight", value(t, legs(leg)), 100*((1+0.05/360)*(1+0.06*3/360)+discount*(spread-1)), 1e-9)

	leg.Index.Fixings = fixings[:1]
	_, err := legs(leg).Resolve(monday)
	testkit.Invalid(t, err, "2025-01-03")
}

func TestCapLessFloorIsASwap(t *testing.T) {
	for _, gearing := range []float64{1, -2} {
		leg := trade.Leg{Schedule: years(0, 8), Notional: 100, Rate: 0.002, Gearing: gearing, Index: &trade.Index{}}
		strike := 0.035 * gearing
		parity := value(t, trade.Cap{Leg: leg, Strike: strike}) - value(t, trade.Cap{Leg: leg, Strike: strike, Floor: true})
		leg.Rate -= strike
		testkit.Near(t, "parity", parity, value(t, legs(leg)), 1e-5)
	}
}

// The prices are QuantLib 1.29's, by Jamshidian's decomposition.
func TestSwaptionsMatchQuantLib(t *testing.T) {
	var all []time.Time
	floating := trade.Leg{Schedule: years(1, 10), Notional: 1, Index: &trade.Index{}}
	swap := legs(floating, trade.Leg{Schedule: years(1, 10), Notional: -1, Rate: 0.035})
	for _, c := range []struct {
		expiry int
		price  float64
	}{{1, 0.01123413578282986}, {3, 0.02074426910863374}, {7, 0.014914223961093535}} {
		date := years(c.expiry, 10).Start
		testkit.Relative(t, "price", value(t, trade.DatedSwaption{Swap: swap, Dates: []time.Time{date}}), c.price, 1e-4)
		all = append(all, date)
	}
	if bermudan := value(t, trade.DatedSwaption{Swap: swap, Dates: all}); bermudan < 0.0208 || bermudan > 0.0468 {
		t.Errorf("the Bermudan is worth %v, which is not between the best European and their sum", bermudan)
	}
}

func TestFXOptionsOfBothSidesMakeAForward(t *testing.T) {
	euros, dollars, expiry := trade.Money{Currency: "EUR", Amount: 85}, trade.Money{Currency: "USD", Amount: 100}, years(0, 5).End
	buy := value(t, trade.FXOption{Buy: dollars, Sell: euros, Expiry: expiry})
	sell := value(t, trade.FXOption{Buy: euros, Sell: dollars, Expiry: expiry, Short: true})
	testkit.Near(t, "parity", buy+sell, 90*math.Exp(-0.2)-85*math.Exp(-0.15), 1e-4)
}

func TestBadLegsAreNamed(t *testing.T) {
	for cause, leg := range map[string]trade.Leg{
		"Rate":      {Rate: 3.5},
		"Notionals": {Notionals: make([]float64, 9)},
		"Gearing":   {Gearing: 2},
		"Tenor":     {Index: &trade.Index{InArrears: true}},
		"FixingLag": {Index: &trade.Index{FixingLag: -2}},
	} {
		leg.Schedule = years(1, 3)
		_, err := legs(leg).Resolve(monday)
		testkit.Invalid(t, err, cause)
	}
}
