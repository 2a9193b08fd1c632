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

	cash       integerTable[tick, cash]
	deposits   integerTable[tick, deposit] // by a hash of the times
	deliveries table[deliveryKey, delivery]
	kept       *Kept // nil unless it is asked for
}

// cash is what falls on one time.
type cash struct {
	time              float64
	settled, counting float64 // as in claim.Cash
	deposited         float64 // the notional of the deposits that start then
	// Of the deposits that end then: today's value of what they pay back, and their notional times their length.
	repaid, floating float64
	// gross is floating, without the signs.
	gross float64
	// beyond is the duration that what falls on the time has then. Only a deposit of a row of its own has any.
	beyond float64
}

// deposit is a notional lent over a period at an index's rate, and paid back with interest. Until
// it is fixed, it is worth cash at about its start. A coupon is a deposit less its notional, so
// the coupons of a leg nearly cancel but for its ends and the one that is running.
type deposit struct {
	scenario.Accrual
	index    int
	notional float64
	// Once the net is emptied: today's value, before any convexity.
	value float64
}

// AccrualOf returns a coupon's.
func AccrualOf(c claim.Coupon) scenario.Accrual {
	return scenario.Accrual{Fixing: c.FixedAt(), Start: c.Start, End: c.End, Pay: c.PaidAt(), Overnight: c.Overnight}
}

// unfixed returns today's value of the deposit, and its duration when it is fixed.
func (d *deposit) unfixed(rates mc.GaussianRate) (value, duration float64) {
	if d.IsNatural() {
		return d.value, rates.Moments(d.Fixing, d.Start).Duration
	}
	start, end, pay := d.Durations(rates)
	return d.value * math.Exp(d.Convexity(rates, 0)), start + pay - end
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

// NewNet returns an empty net in the market's currency. If rates are random but not Gaussian, it takes only deliveries.
func NewNet(m *scenario.Market, rates mc.GaussianRate) *Net { return &Net{market: m, rates: rates} }

// Add adds a valid Cash or Coupon of the market's currency, or a Delivery of an asset in it.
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
		if c.Strike != 0 {
			n.addCash(claim.Cash{Time: c.Time, Amount: -c.Quantity * c.Strike})
		}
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
	projection, err := n.market.World().Projection(c.Index, c.Currency)
	n.market.Check(err)
	// The key is a hash of the times. Should two deposits ever share one, the second takes the next.
	const scramble = 0x1e3779b97f4a7c15 // odd, with its bits well mixed
	added := deposit{Accrual: AccrualOf(c), index: projection.Index}
	ticks := added.ticks()
	for key := ((ticks[0]*scramble+ticks[1])*scramble+ticks[2])*scramble + ticks[3]; ; key++ {
		row := n.deposits.at(key, added)
		if row.index == added.index && row.Overnight == added.Overnight && row.ticks() == ticks {
			row.notional += c.Notional
			return
		}
	}
}

func (d *deposit) ticks() [4]tick {
	return [4]tick{tickOf(d.Fixing), tickOf(d.Start), tickOf(d.End), tickOf(d.Pay)}
}

// flows returns the cash in the order of time, and the deposits in the order of their
// payments. The cash includes what the coupons come to, or their notionals if rates are random.
func (n *Net) flows() (flows []cash, deposits []deposit) {
	for _, d := range n.deposits.rows {
		if d.notional == 0 {
			continue
		}
		repaid := d.notional * n.market.Growth(d.index, d.Start, d.End)
		paid := n.cash.at(tickOf(d.Pay), cash{time: d.Pay})
		if n.rates == nil {
			paid.settled += repaid - d.notional
			continue
		}
		d.value = repaid * n.market.Discount(d.Pay)
		paid.settled -= d.notional
		paid.repaid += d.value
		paid.floating += d.notional * (d.End - d.Start)
		paid.gross += math.Abs(d.notional) * (d.End - d.Start)

		// Until it is fixed, the deposit counts as cash on its fixing date.
		value, duration := d.unfixed(n.rates)
		amount := value / n.market.Discount(d.Fixing)
		switch {
		case valuation.Due(d.Pay, true) <= d.Fixing+scenario.SameTime: // it is paid as it is fixed, and never runs
			flows = append(flows, cash{time: d.Pay, settled: amount, beyond: duration})
			paid.repaid -= d.value
			continue
		case duration == 0: // it starts as it is fixed, so it nets with the cash of that time
			n.cash.at(tickOf(d.Fixing), cash{time: d.Fixing}).deposited += amount
		default:
			flows = append(flows, cash{time: d.Fixing, deposited: amount, beyond: duration})
		}
		deposits = append(deposits, d)
	}
	flows = append(n.cash.rows, flows...)
	slices.SortFunc(flows, func(a, b cash) int { return cmp.Compare(a.time, b.time) })
	slices.SortFunc(deposits, func(a, b deposit) int { return cmp.Compare(a.Pay, b.Pay) })
	n.cash, n.deposits = integerTable[tick, cash]{}, integerTable[tick, deposit]{}
	return flows, deposits
}

// TakeDeliveries removes those of one asset, and shows each one's time and value today.
func (n *Net) TakeDeliveries(part int, take func(t, value float64)) {
	for i := range n.deliveries.rows {
		d := &n.deliveries.rows[i]
		if d.part == part {
			take(d.time, d.value)
			d.value = 0
		}
	}
}

// Delivers reports whether the net has any delivery of an asset.
func (n *Net) Delivers(part int) bool {
	return slices.ContainsFunc(n.deliveries.rows, func(d delivery) bool { return d.part == part && d.value != 0 })
}

// Shared is what the linear positions of a netting set have in common, in one currency.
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
		size := math.Abs(value) + math.Abs(delta)
		if size > 0 {
			events = append(events, valuation.Event{Time: t, Value: value, Delta: delta, Size: size})
		}
	}
	for _, c := range flows {
		// Coupons that offset each other, but are not the same, leave some of their risk.
		const unhedged = 0.05
		floating := math.Copysign(max(math.Abs(c.floating), unhedged*c.gross), c.floating)
		discount := n.market.Discount(c.time)
		add(c.time, discount*(c.settled+c.counting)+c.repaid, discount*RateMove*floating)
	}
	for _, d := range n.deliveries.rows {
		add(d.time, d.value, PriceMove*d.value)
	}
	return events
}

// Positions empties the net into one position for its cash, and one for each asset.
func (n *Net) Positions(shared Shared) (positions []valuation.Position, events []valuation.Event) {
	flows, deposits := n.flows()
	var rated *ratePosition
	if len(flows) > 0 && n.rates == nil {
		positions = append(positions, newKnownCash(n.market, shared.Calendar, flows))
	} else if len(flows) > 0 {
		rated = newRatePosition(n.market, n.rates, shared, flows, deposits)
		rated.isKept = n.kept != nil
		positions = append(positions, rated)
	}
	if n.kept != nil {
		n.kept.shared, n.kept.position = shared, rated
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
		until := n.rates.Moments(t, max(c.time, t))
		duration := until.Duration + until.Decay*c.beyond
		value := (c.settled + c.counting + c.deposited) * n.market.Discount(c.time)
		terms.add(value*math.Exp(-convexity(past, duration)), duration)
	}
	return terms.collapse(reach)
}
