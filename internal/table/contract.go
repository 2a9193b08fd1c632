package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// Right is what a contract gives its holder.
type Right int

// The rights. NoRight is that of a row that does not say.
const (
	NoRight Right = iota
	Call
	Put
	Delivery // a forward
)

var rights = map[string]Right{
	"call": Call, "calls": Call, "c": Call, "ce": Call, "put": Put, "puts": Put, "p": Put, "pe": Put,
	"forward": Delivery, "fwd": Delivery, "f": Delivery,
}

// qualifiers may stand beside a right without changing it. Those of a side or a style are read with those.
var qualifiers = strings.Fields(`option options opt optidx optstk vanilla plain equity index stock fx otc listed
	weekly monthly quarterly standard regular european euro american long short buy sell bought sold`)

// Contract is the terms of an option or a forward.
type Contract struct {
	Right          Right
	Strike, Expiry float64
}

// ContractMissing lists what a view lacks for a contract, which an option's symbol may supply.
func ContractMissing(v View, needsRight bool) []string {
	if v.Has(knownSymbol) {
		return nil
	}
	missing := Needs(Expiry, Strike)(v)
	if needsRight && !v.Has(Type) && !v.Has(Side) {
		missing = append(missing, string(Type))
	}
	return missing
}

// Contract reads a contract from the row's columns, and from its option symbol where those are blank.
func (r *Row) Contract(today time.Time) Contract {
	s := r.symbol()
	c := Contract{Right: r.right()}
	if s.root == "" {
		if !r.view.Has(Expiry, Strike) {
			r.Check(errors.New("the row has no option symbol of a known form, such as SPY241002C00300000"))
		}
		c.Expiry = r.Expiry(Expiry, today)
		c.Strike = r.Number(Strike)
		return c
	}

	right := Call
	if s.isPut {
		right = Put
	}
	if c.Right != NoRight && c.Right != right {
		r.Refuse(Type, "that of the option's symbol")
	}
	c.Right = right
	c.Strike = r.strikeBeside(s)
	switch {
	case !r.Blank(Expiry) && r.table.parseDate(r.Text(Expiry), r.table.orders[Expiry]).fault == "":
		c.Expiry = r.Expiry(Expiry, today)
	case today.IsZero():
		r.Check(errors.New("the option's symbol has a date, and no valuation date was given"))
	default:
		c.Expiry = YearFraction(today, s.expiry)
	}
	return c
}

// strikeBeside returns the strike of a row that has a symbol. Any column of strikes must agree with that.
func (r *Row) strikeBeside(s symbol) float64 {
	if r.Blank(Strike) {
		return s.strike
	}
	const tolerance, halfCent = 1e-3, 0.005 // either may have been rounded
	given := r.Number(Strike)
	if math.Abs(given-s.strike) <= tolerance*s.strike+halfCent {
		return given
	}
	// Some vendors keep the symbol's thousandths in the column too.
	if math.Abs(given/1000-s.strike) > tolerance*s.strike {
		r.Refuse(Strike, fmt.Sprint("that of the option's symbol, ", s.strike))
	}
	return s.strike
}

// right reads the columns of type, and of side where that says call or put.
func (r *Row) right() (right Right) {
	for _, word := range r.Words(Type) {
		if rights[word] == NoRight && !slices.Contains(qualifiers, word) {
			r.Check(fmt.Errorf("type has %.60q; it must be a call or a put, or for a trade a forward", word))
		}
	}
	for _, word := range r.Words(Type, Side) {
		if right != NoRight && rights[word] != NoRight && rights[word] != right {
			r.Refuse(Type, "the same in every column that gives it")
		}
		right = cmp.Or(right, rights[word])
	}
	return right
}

// Exercise is when an option may be exercised.
type Exercise int

// The styles. Unstated is that of a row that does not say.
const (
	Unstated Exercise = iota
	European
	American
)

// Exercise reads the row's exercise style.
func (r *Row) Exercise() Exercise {
	if slices.Contains(r.Words(Type), "american") {
		return American
	}
	if r.Blank(Style) {
		return Unstated
	}
	switch strings.ToLower(r.Text(Style)) {
	case "european", "euro", "eur", "eu", "e":
		return European
	case "american", "amer", "am", "a":
		return American
	}
	r.Refuse(Style, "European or American")
	return Unstated
}
