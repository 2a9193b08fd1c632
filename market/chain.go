package market

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/curve"
)

// Chain is the usable part of a set of quotes on one asset.
type Chain struct {
	Forward  ForwardCurve
	Discount DiscountCurve
	// Slices are in order of expiry.
	Slices []Slice
	// LeftOut holds every quote that is in no slice.
	LeftOut []LeftOut
	// Warnings say what is doubtful. Ordinary quotes have none.
	Warnings []Warning

	discountError, forwardError curve.Linear // as Uncertainty returns them
	styleError                  float64      // in parity's rate, if the quotes may be American
}

// validate checks a chain, whose fields a user may have changed.
func (c *Chain) validate() error {
	if c == nil || c.Len() == 0 {
		return check.Missing("market: the chain of quotes")
	}
	var expiries, forwards []float64
	for _, s := range c.Slices {
		expiries = append(expiries, s.Expiry)
		forwards = append(forwards, s.Forward)
	}
	return cmp.Or(
		check.Increasing("market: the Expiry of Slices", expiries, check.Positive),
		check.Each("market: the Forward of Slices", forwards, check.Positive),
	)
}

// Slice holds the quotes of one expiry: one for each strike, in order, and out
// of the money where there was a choice. All their fields are filled in, and Vol
// is that of the mid price. An American option has the premiums of its European twin.
type Slice struct {
	Expiry, Forward, Discount float64
	Quotes                    []Quote
}

// AtTheMoneyVol returns the volatility of the quote nearest the forward.
func (s Slice) AtTheMoneyVol() (vol float64) {
	nearest := math.Inf(1)
	for _, q := range s.Quotes {
		distance := math.Abs(q.Strike - s.Forward)
		if distance < nearest {
			nearest, vol = distance, q.Vol
		}
	}
	return vol
}

// ForwardVol returns the volatility at the forward, between those of the strikes on either side. If
// there are none on one side, it is AtTheMoneyVol.
func (s Slice) ForwardVol() float64 {
	above := slices.IndexFunc(s.Quotes, func(q Quote) bool { return q.Strike >= s.Forward })
	if above <= 0 {
		return s.AtTheMoneyVol()
	}
	low, high := s.Quotes[above-1], s.Quotes[above]
	return low.Vol + (high.Vol-low.Vol)*(s.Forward-low.Strike)/(high.Strike-low.Strike)
}

// LeftOut is a quote that was not used.
type LeftOut struct {
	Quote  Quote
	Reason Reason
}

// Reason says why a quote was left out.
type Reason string

// The reasons of NewChain.
const (
	Expired     Reason = "expired"
	NoBid       Reason = "no bid"
	NoAsk       Reason = "no ask"
	Crossed     Reason = "bid above ask"
	Repeated    Reason = "repeated, with a spread no tighter"
	InTheMoney  Reason = "in the money, so used for put-call parity only"
	NoTimeValue Reason = "in the money, with no bid for its time value"
	Stale       Reason = "stale: far out of line with the quotes near the money"
	NoVol       Reason = "mid price outside the no-arbitrage bounds"
)

// NewChain sorts quotes by expiry and finds their implied volatilities.
// Either curve may be nil. It is then built from the quotes' own Forward or
// Discount fields, and from put-call parity where those are zero.
//
// Quotes whose units are impossible are refused. Look at the chain's Warnings too, and at
// its Uncertainty before you use its curves far past the last expiry.
func NewChain(quotes []Quote, forward ForwardCurve, discount DiscountCurve) (*Chain, error) {
	err := cmp.Or(
		check.Optional("market: the forward curve", forward),
		check.Optional("market: the discount curve", discount),
	)
	if err != nil {
		return nil, err
	}
	for i, q := range quotes {
		if err := q.validate(); err != nil {
			return nil, fmt.Errorf("market: quotes[%d]: %w", i, err)
		}
	}

	// Sort the quotes by expiry, and settle each one's forward and discount factor.
	c := &Chain{Forward: forward, Discount: discount}
	quoted := map[Option]bool{}
	for _, q := range quotes {
		quoted[q.Option] = true
	}
	groups := c.group(quotes)
	if len(groups) > 0 {
		if err := c.build(groups, quoted); err != nil {
			return nil, err
		}
	}
	if len(c.Slices) == 0 {
		found := "empty"
		if len(c.LeftOut) > 0 {
			found = fmt.Sprintf("all left out (the first: %s)", c.LeftOut[0].Reason)
		}
		return nil, check.Invalid("market: the set of quotes", found, "at least one usable quote")
	}
	return c, nil
}

// build finds the curves and the slices from the live quotes of each expiry.
func (c *Chain) build(groups [][]Quote, quoted map[Option]bool) error {
	expiries, err := newExpiries(groups)
	if err != nil {
		return err
	}
	if err := c.implyCurves(expiries); err != nil {
		return err
	}
	for _, e := range expiries {
		if err := c.addSlice(e, quoted); err != nil {
			return err
		}
	}
	if err := c.checkPremiums(expiries); err != nil {
		return err
	}
	c.checkQuotes(expiries)
	c.checkVols()
	c.checkStrikes()
	return nil
}

func (c *Chain) leaveOut(q Quote, why Reason) { c.LeftOut = append(c.LeftOut, LeftOut{q, why}) }

// group returns the live quotes of each expiry by strike, each put before its call. Of repeats it keeps the tightest.
func (c *Chain) group(quotes []Quote) (expiries [][]Quote) {
	sideOrder := map[bool]int{true: 0, false: 1} // by Put
	quotes = slices.SortedStableFunc(slices.Values(quotes), func(a, b Quote) int {
		return cmp.Or(
			cmp.Compare(a.Expiry, b.Expiry),
			cmp.Compare(a.Strike, b.Strike),
			sideOrder[a.Put]-sideOrder[b.Put],
			cmp.Compare(a.spread(), b.spread()),
		)
	})
	var last Option
	for _, q := range quotes {
		byVol := q.Bid == 0 && q.Ask == 0 && q.Vol > 0
		switch {
		case q.Expiry <= 0:
			c.leaveOut(q, Expired)
		case q.Bid == 0 && !byVol:
			c.leaveOut(q, NoBid)
		case q.Ask == 0 && !byVol:
			c.leaveOut(q, NoAsk)
		case q.Bid > q.Ask:
			c.leaveOut(q, Crossed)
		case q.Option == last:
			c.leaveOut(q, Repeated)
		default:
			if q.Expiry != last.Expiry {
				expiries = append(expiries, nil)
			}
			expiries[len(expiries)-1] = append(expiries[len(expiries)-1], q)
			last = q.Option
		}
	}
	return expiries
}

// addSlice adds the usable quotes of an expiry. Quoted has every option that came, whether live or not.
func (c *Chain) addSlice(e *expiry, quoted map[Option]bool) error {
	t := e.time
	s := Slice{Expiry: t, Forward: c.Forward.Forward(t), Discount: c.Discount.Discount(t)}
	if err := s.validateCurves(); err != nil {
		return err
	}
	for _, q := range e.quotes {
		isInTheMoney := q.Put != (q.Strike < s.Forward)
		if isInTheMoney && quoted[Option{Strike: q.Strike, Expiry: t, Put: !q.Put}] {
			c.leaveOut(q, InTheMoney)
			continue
		}
		filled, ok := s.fill(q, e)
		switch {
		case e.isStale[q.Strike]:
			c.leaveOut(q, Stale)
		case !ok:
			c.leaveOut(q, NoVol)
		case filled.Bid < s.Discount*filled.Intrinsic(s.Forward):
			c.leaveOut(q, NoTimeValue)
		default:
			s.Quotes = append(s.Quotes, filled)
		}
	}
	s.Quotes = c.dropRisingWings(s)
	if len(s.Quotes) > 0 {
		c.Slices = append(c.Slices, s)
	}
	return nil
}

func (s Slice) validateCurves() error {
	return cmp.Or(
		check.Positive(fmt.Sprint("market: the forward at ", s.Expiry), s.Forward),
		check.Positive(fmt.Sprint("market: the discount factor at ", s.Expiry), s.Discount),
	)
}

// fill completes a quote, and reports whether it has a volatility.
func (s Slice) fill(q Quote, e *expiry) (filled Quote, ok bool) {
	q.Forward, q.Discount = s.Forward, s.Discount
	if q.Ask == 0 { // quoted by its volatility
		q.Put = q.Strike < s.Forward
		price, err := q.Black(s.Forward, q.Vol)
		q.Bid, q.Ask = s.Discount*price, s.Discount*price
		return q, err == nil
	}
	if e.isAmerican(q) {
		premium := e.carry.premiumOf(q)
		q.Bid, q.Ask = max(q.Bid-premium, 0), q.Ask-premium
	}
	vol, err := q.BlackVol(s.Forward, q.mid()/s.Discount)
	q.Vol = vol
	return q, err == nil && vol > 0
}

// Select returns a chain with only the quotes that keep accepts. The others are
// left out for the given reason.
func (c *Chain) Select(keep func(Quote) bool, why Reason) *Chain {
	selected := *c
	selected.Slices = nil
	selected.LeftOut = slices.Clone(c.LeftOut)
	selected.Warnings = slices.Clone(c.Warnings)
	for _, s := range c.Slices {
		quotes := s.Quotes
		s.Quotes = nil
		for _, q := range quotes {
			if keep(q) {
				s.Quotes = append(s.Quotes, q)
			} else {
				selected.leaveOut(q, why)
			}
		}
		if len(s.Quotes) > 0 {
			selected.Slices = append(selected.Slices, s)
		}
	}
	return &selected
}

// Len returns the number of quotes in the slices.
func (c *Chain) Len() (n int) {
	for _, s := range c.Slices {
		n += len(s.Quotes)
	}
	return n
}
