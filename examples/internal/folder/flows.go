package folder

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
)

// Trade is the rows of FlowsFile with one id, that are still to be paid.
type Trade struct {
	ID         string
	Line       int // of its first
	Currencies []string
	Flows      int
	End        float64
	// Value is today's, in the job's currency.
	Value float64
}

// flow is a row. It pays a known amount, and the interest of any coupon.
type flow struct {
	set, trade, currency string
	line                 int
	time, amount         float64
	coupon               claim.Coupon
	value                float64 // today, in the job's currency
}

var flowsFormat = plain(
	[]table.Column{table.Currency, table.Type, table.PayDate, table.Notional},
	table.ID, table.AccrualStart, table.AccrualEnd, table.Accrual, table.CouponRate, table.Margin,
	table.Index, table.FixingDate,
	table.NettingSet, table.Counterparty, table.Side, table.Status,
)

var couponColumns = []table.Column{
	table.AccrualStart, table.AccrualEnd, table.Accrual, table.CouponRate, table.Index, table.FixingDate,
}

// changesCoupon matches the header of a column that the reader cannot use, and must not drop.
var changesCoupon = regexp.MustCompile(
	`(?i)gearing|leverage|multipl|^cap|^floor|strike|compound|averag|arrears|inflation|spread|margin|pay.*rec|rec.*pay`)

func (r *reader) readFlows() error {
	return r.readTable(FlowsFile, flowsFormat, func(t *table.Table) error {
		_, err := t.One(table.Counterparty) // there is one survival curve
		_, statusErr := t.One(table.Status)
		if err := cmp.Or(err, statusErr); err != nil {
			return err
		}
		flows, err := table.Parse(t, r.parseFlow)
		if err != nil {
			return err
		}
		for _, header := range t.Source().Ignored {
			if changesCoupon.MatchString(header) {
				t.Doubt(fmt.Sprintf("the column %.60q was ignored", header),
					"only plain fixed and floating coupons can be read")
			}
		}
		rows := len(flows)
		flows = slices.DeleteFunc(flows, func(f flow) bool { return f.time <= 0 })
		if len(flows) == 0 {
			return errors.New("every flow is paid by the valuation date")
		}
		if len(flows) < rows {
			r.Note(fmt.Sprintf("%d flows are paid by the valuation date, and do not count.", rows-len(flows)))
		}
		r.gather(flows)
		return nil
	})
}

// parseFlow reads a row, and values it. It checks little of one that is already paid.
func (r *reader) parseFlow(row *table.Row) flow {
	f := flow{
		set:      row.Text(table.NettingSet),
		trade:    row.Text(table.ID),
		currency: strings.ToUpper(row.Text(table.Currency)),
		line:     row.Line,
		time:     r.time(row, table.PayDate),
	}
	notional := row.Number(table.Notional)
	for _, column := range couponColumns {
		row.Text(column) // so that it is not listed as ignored where no flow needs it
	}
	if f.time <= 0 {
		return f
	}
	if row.Has(table.NettingSet) && f.set == "" {
		row.Refuse(table.NettingSet, "given on every row")
	}
	if notional > 0 && slices.ContainsFunc(row.Words(table.Side), meansWePay) {
		row.Refuse(table.Notional, "negative, on a flow that we pay")
	}
	row.CheckLive()
	discount := r.discountOf(row, &f)
	kind := strings.ToLower(row.Text(table.Type))
	switch kind {
	case "amount", "notional", "cash":
		f.amount = notional
		if !row.Blank(table.CouponRate) || !row.Blank(table.Index) {
			row.Refuse(table.Type, "fixed or float, on a row with a rate or an index")
		}
	case "fixed":
		f.amount = notional * r.knownInterest(row, table.CouponRate)
	case "float", "floating":
		r.parseFloating(row, &f, notional)
	default:
		row.Refuse(table.Type, "fixed, float or amount")
	}
	if !strings.HasPrefix(kind, "float") && !row.Blank(table.Margin) && row.Rate(table.Margin, 1) != 0 {
		row.Refuse(table.Margin, "blank, on a flow that does not float")
	}
	// So far the value is that of any projected coupon, at payment and in its own currency.
	f.value = (f.value + f.amount) * discount
	return f
}

func meansWePay(side string) bool {
	return slices.Contains([]string{"p", "pay", "payer", "paid", "sell", "short"}, side)
}

// discountOf checks a flow's currency, and returns today's value of a unit of it at the flow's time.
func (r *reader) discountOf(row *table.Row, f *flow) float64 {
	curve := r.curve(f.currency)
	if curve == nil {
		row.Refuse(table.Currency, "the name of a column of "+CurvesFile)
		return 0
	}
	r.model.base = cmp.Or(r.model.base, f.currency)
	spot, err := r.model.use(f.currency)
	row.Check(err)
	curve.reach = max(curve.reach, f.time)
	return spot * curve.Discount.Discount(f.time)
}

// knownInterest returns accrual·rate.
func (r *reader) knownInterest(row *table.Row, rate table.Column) float64 {
	highestRate := 0.5 // a larger one is in per cent
	if rate == table.Margin {
		highestRate = 0.05
	}
	if row.Blank(rate) {
		row.Refuse(rate, "given")
	}
	accrual := row.Number(table.Accrual)
	if accrual <= 0 {
		row.Refuse(table.Accrual, "positive")
	}
	if !row.Blank(table.AccrualStart) && !row.Blank(table.AccrualEnd) {
		// No day count is further from Act/365 than this, as a share and for a few days.
		const share, days = 0.1, 5.0 / 365
		years := r.time(row, table.AccrualEnd) - r.time(row, table.AccrualStart)
		if math.Abs(accrual-years) > share*years+days {
			row.Refuse(table.Accrual, fmt.Sprintf("a fraction of a year, near the %.4g between its dates", years))
		}
	}
	return accrual * row.Rate(rate, highestRate)
}

// parseFloating adds a coupon's spread to the flow's known amount, and its rate too if that is given. Otherwise the
// coupon is projected on its index.
func (r *reader) parseFloating(row *table.Row, f *flow, notional float64) {
	if !row.Blank(table.Margin) {
		f.amount = notional * r.knownInterest(row, table.Margin)
	}
	fixingColumn := table.FixingDate
	if row.Blank(fixingColumn) {
		fixingColumn = table.AccrualStart
	}
	fixing := r.time(row, fixingColumn)
	if !row.Blank(table.CouponRate) {
		f.amount += notional * r.knownInterest(row, table.CouponRate)
		if fixing > 0 && len(r.Warnings) < mostRowWarnings {
			const cause = "%s:%d: a floating coupon has a rate before its fixing date, and pays that"
			r.Warn(fmt.Sprintf(cause, r.path(FlowsFile), row.Line),
				"leave the rate blank, and put any spread in a column of that name")
		}
		return
	}
	start, end := r.time(row, table.AccrualStart), r.time(row, table.AccrualEnd)
	index := r.curve(row.Text(table.Index))
	switch {
	case fixing < 0:
		row.Check(fmt.Errorf("the fixing of %s is missing: it is before the valuation date, so give the rate",
			row.Text(fixingColumn)))
	case index == nil:
		row.Refuse(table.Index, "the name of a column of "+CurvesFile)
	case end <= start:
		row.Refuse(table.AccrualEnd, "after the accrual start")
	case fixing > start:
		row.Refuse(table.FixingDate, "no later than the accrual start")
	case f.time < fixing:
		row.Refuse(table.PayDate, "no earlier than the fixing date")
	default:
		f.coupon = claim.Coupon{
			Start:      start,
			End:        end,
			Notional:   notional,
			Currency:   f.currency,
			FixingLag:  start - fixing,
			PaymentLag: f.time - end,
		}
		r.project(row, &f.coupon, index)
		// The projected interest is notional·(P(start)/P(end) − 1).
		f.value = notional * (index.Discount.Discount(start)/index.Discount.Discount(end) - 1)
	}
}

// mostRowWarnings keeps a fault on every row from filling the report.
const mostRowWarnings = 3

// project makes a coupon read a curve, which must be of its currency.
func (r *reader) project(row *table.Row, coupon *claim.Coupon, index *Curve) {
	index.reach = max(index.reach, coupon.End)
	if strings.EqualFold(index.Name, coupon.Currency) {
		return
	}
	coupon.Index = index.Name
	known := slices.IndexFunc(r.Job.Indexes, func(i xva.Index) bool { return i.Name == index.Name })
	prefix, _, _ := strings.Cut(strings.ToUpper(index.Name), "-")
	isForeign := prefix != coupon.Currency && r.model.rates[prefix] != nil
	if isForeign || known >= 0 && r.Job.Indexes[known].Currency != coupon.Currency {
		row.Refuse(table.Index, "one of the flow's own currency, "+coupon.Currency)
	} else if known < 0 {
		r.Job.Indexes = append(r.Job.Indexes, xva.Index{Name: index.Name, Currency: coupon.Currency, Curve: index.Discount})
	}
}

// gather makes trades and netting sets of the flows, in the order in which they first appear.
func (r *reader) gather(flows []flow) {
	type tradeKey struct{ set, id string }
	sets := map[string]int{}
	trades := map[tradeKey]int{} // the place in its set
	for _, f := range flows {
		name := strings.ToUpper(f.set)
		set, ok := sets[name]
		if !ok {
			set = len(sets)
			sets[name] = set
			r.Job.Sets = append(r.Job.Sets, xva.NettingSet{Name: f.set})
			r.Trades = append(r.Trades, nil)
		}

		// The job holds a trade's claims, and the book its summary at the same place.
		booked := &r.Job.Sets[set]
		key := tradeKey{name, f.trade}
		i, ok := trades[key]
		if !ok {
			i = len(booked.Trades)
			trades[key] = i
			booked.Trades = append(booked.Trades, xva.Claims{})
			r.Trades[set] = append(r.Trades[set], Trade{ID: f.trade, Line: f.line})
		}
		booked.Trades[i] = append(booked.Trades[i].(xva.Claims), f.claims()...)
		r.Trades[set][i].add(f)
		r.Payments = append(r.Payments, f.time)
	}
	slices.Sort(r.Payments)
	r.Payments = slices.Compact(r.Payments)
}

func (t *Trade) add(f flow) {
	t.Flows++
	t.End = max(t.End, f.time)
	t.Value += f.value
	if !slices.Contains(t.Currencies, f.currency) {
		t.Currencies = append(t.Currencies, f.currency)
	}
}

func (f flow) claims() (claims []claim.Claim) {
	if f.amount != 0 {
		claims = append(claims, claim.Cash{Time: f.time, Amount: f.amount, Currency: f.currency, Settled: true})
	}
	if f.coupon.Notional != 0 {
		claims = append(claims, f.coupon)
	}
	return claims
}
