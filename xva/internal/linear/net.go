package linear

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Net adds up linear claims by time. It reports faults to its market.
type Net struct {
	market *scenario.Market
	rates  mc.GaussianRate // nil if they follow the curve

	cash       table[tick, cash]
	deposits   table[tick, deposit] // by a hash of both times
	deliveries table[deliveryKey, delivery]
}

// cash is what falls on one time.
type cash struct {
	time              float64
	settled, counting float64 // as in claim.Cash
	deposited         float64 // the notional of the deposits that start then
	// Of the deposits that end then: today's value of what they pay back, and their notional times their length.
	repaid, floating float64
}

// deposit is a notional lent from start to end at the rate of the day, and paid back with
// interest. Until it starts, it is worth cash at its start. A coupon is a deposit less its
// notional, so the coupons of a leg cancel but for its ends and the one that is running.
type deposit struct {
	start, end, notional float64
	value                float64 // today's, once the net is emptied
}

// delivery is what is paid on one asset at one time.
type delivery struct {
	part  int
	time  float64
	value float64 // today's
}

type deliveryKey struct {
	part int
	time tick
}

// tick is a time rounded to about 7 ms, so that times which differ by rounding net.
type tick int64

func tickOf(t float64) tick { return tick(t*0x1p32 + 0.5) }

// table is a map that keeps the order of insertion, so that sums do not vary from run to run.
type table[K comparable, V any] struct {
	index map[K]int32
	rows  []V
}

// at returns the row of a key, which starts as the given one. It is good until the next call.
func (t *table[K, V]) at(key K, start V) *V {
	i, found := t.index[key]
	if !found {
		if t.index == nil {
			t.index = map[K]int32{}
		}
		i = int32(len(t.rows))
		if len(t.rows) == cap(t.rows) {
			t.rows = slices.Grow(t.rows, len(t.rows)) // append would copy a long table far more often
		}
		t.index[key], t.rows = i, append(t.rows, start)
	}
	return &t.rows[i]
}

// NewNet returns an empty net. If rates are random but not Gaussian, it takes only deliveries.
func NewNet(m *scenario.Market, rates mc.GaussianRate) *Net { return &Net{market: m, rates: rates} }

// Add adds a valid Cash, Coupon or Delivery.
func (n *Net) Add(c claim.Claim) {
	switch c := c.(type) {
	case claim.Cash:
		n.addCash(c)
	case claim.Coupon:
		n.addCoupon(c)
	case claim.Delivery:
		part, forward := n.market.Forward(c.Asset, c.Time)
		row := n.deliveries.at(deliveryKey{part, tickOf(c.Time)}, delivery{part: part, time: c.Time})
		row.value += c.Quantity * forward * n.market.Discount(c.Time)
	}
}

func (n *Net) addCash(c claim.Cash) {
	row := n.cash.at(tickOf(c.Time), cash{time: c.Time})
	if c.Settled {
		row.settled += c.Amount
	} else {
		row.counting += c.Amount
	}
}

func (n *Net) addCoupon(c claim.Coupon) {
	// A map is twice as fast with one integer as its key. Should two periods ever share a hash,
	// the second takes the next.
	const scramble = 0x1e3779b97f4a7c15
	start, end := tickOf(c.Start), tickOf(c.End)
	for key := start*scramble + end; ; key++ {
		row := n.deposits.at(key, deposit{start: c.Start, end: c.End})
		if tickOf(row.start) == start && tickOf(row.end) == end {
			row.notional += c.Notional
			return
		}
	}
}

// flows returns the cash in the order of time, and the deposits in the order of their
// ends. The cash includes what the coupons come to, or their notionals if rates are random.
func (n *Net) flows() ([]cash, []deposit) {
	deposits := slices.DeleteFunc(n.deposits.rows, func(d deposit) bool { return d.notional == 0 })
	for i := range deposits {
		d := &deposits[i]
		d.value = d.notional * n.market.Discount(d.start)
		end := n.cash.at(tickOf(d.end), cash{time: d.end})
		if n.rates == nil {
			end.settled += d.value/n.market.Discount(d.end) - d.notional
			continue
		}
		end.settled -= d.notional
		end.repaid += d.value
		end.floating += d.notional * (d.end - d.start)
		n.cash.at(tickOf(d.start), cash{time: d.start}).deposited += d.notional
	}
	if n.rates == nil {
		deposits = nil
	}
	flows := n.cash.rows
	slices.SortFunc(flows, func(a, b cash) int { return cmp.Compare(a.time, b.time) })
	slices.SortFunc(deposits, func(a, b deposit) int { return cmp.Compare(a.end, b.end) })
	n.cash, n.deposits = table[tick, cash]{}, table[tick, deposit]{}
	return flows, deposits
}

// Shared is what all the linear positions of a netting set have in common.
type Shared struct {
	Calendar    *valuation.Calendar
	Settlements *valuation.Settlements
	Fixings     *Fixings
}

// The usual sizes of the moves of a price, as a share of it, and of a rate. They only help to choose dates.
const (
	PriceMove = 0.2
	RateMove  = 0.01
)

// Events empties the net into the times of its flows.
func (n *Net) Events() []valuation.Event {
	flows, _ := n.flows()
	return n.events(flows)
}

func (n *Net) events(flows []cash) []valuation.Event {
	events := make([]valuation.Event, 0, len(flows)+len(n.deliveries.rows))
	add := func(t, value, delta float64) {
		if size := math.Abs(value) + math.Abs(delta); size > 0 {
			events = append(events, valuation.Event{Time: t, Value: value, Delta: delta, Size: size})
		}
	}
	for _, c := range flows {
		discount := n.market.Discount(c.time)
		add(c.time, discount*(c.settled+c.counting)+c.repaid, discount*RateMove*c.floating)
	}
	for _, d := range n.deliveries.rows {
		add(d.time, d.value, PriceMove*d.value)
	}
	return events
}

// Positions empties the net into one position for its cash, and one for each asset.
func (n *Net) Positions(shared Shared) (positions []valuation.Position, events []valuation.Event) {
	flows, deposits := n.flows()
	if len(flows) > 0 && n.rates == nil {
		positions = append(positions, newKnownCash(n.market, shared.Calendar, flows))
	} else if len(flows) > 0 {
		positions = append(positions, newRatePosition(n.market, n.rates, shared, flows, deposits))
	}
	byAsset := map[int]*assetPosition{}
	for _, d := range n.deliveries.rows {
		if byAsset[d.part] == nil {
			byAsset[d.part] = newAssetPosition(d.part, shared.Calendar)
			positions = append(positions, byAsset[d.part])
		}
		byAsset[d.part].add(d, shared)
	}
	return positions, n.events(flows)
}

// A Function sets dst to a curve-discounted value, from the first variable of a risk factor.
type Function interface {
	Evaluate(dst, x []float64)
}

// Line empties the net into its value as a function of one asset's level, at any time before
// its claims are paid. Rates must follow the curve.
func (n *Net) Line() (line Line) {
	flows, _ := n.flows()
	for _, c := range flows {
		line.Level += (c.settled + c.counting) * n.market.Discount(c.time)
	}
	for _, d := range n.deliveries.rows {
		line.Slope += d.value
	}
	return line
}

// Bonds empties the net into its value as a function of the rates' factor, at a time before
// its claims are fixed or paid. The function is good for factors up to a size.
func (n *Net) Bonds(t, reach float64) Function {
	flows, _ := n.flows()
	past := n.rates.Moments(0, t)
	var terms exponentials
	for _, c := range flows {
		duration := n.rates.Moments(t, max(c.time, t)).Duration
		value := (c.settled + c.counting + c.deposited) * n.market.Discount(c.time)
		terms.add(value*math.Exp(-convexity(past, duration)), duration)
	}
	return terms.collapse(reach)
}
