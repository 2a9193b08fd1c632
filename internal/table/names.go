package table

import (
	"slices"
	"strings"
	"unicode"
)

// Column is a meaning that a column of a file can have. Its value is its name in messages.
type Column string

// The columns that the readers know.
const (
	ID           Column = "id"
	Expiry       Column = "expiry"
	Tenor        Column = "tenor"
	Strike       Column = "strike"
	Type         Column = "type"
	Side         Column = "side"
	Symbol       Column = "option symbol"
	Bid          Column = "bid"
	Ask          Column = "ask"
	Price        Column = "price"
	Last         Column = "last price"
	Vol          Column = "vol"
	BidVol       Column = "bid vol"
	AskVol       Column = "ask vol"
	Forward      Column = "forward"
	Discount     Column = "discount"
	Quantity     Column = "quantity"
	Multiplier   Column = "multiplier"
	Style        Column = "exercise style"
	Barrier      Column = "barrier"
	Status       Column = "status"
	Underlying   Column = "underlying"
	Currency     Column = "currency"
	Counterparty Column = "counterparty"
	NettingSet   Column = "netting set"
	QuoteDate    Column = "quote date"
	ReportDate   Column = "valuation date"
	StartDate    Column = "trade date"
	Spread       Column = "spread"
	FlatSpread   Column = "quoted spread"
	Upfront      Column = "upfront"
	UpfrontBid   Column = "upfront bid"
	UpfrontAsk   Column = "upfront ask"
	Coupon       Column = "coupon"
	Recovery     Column = "recovery"
	Reference    Column = "reference name"
	Seniority    Column = "seniority"
	DocClause    Column = "restructuring clause"

	// These are in the files of a book of dated flows.
	Day          Column = "date"
	PayDate      Column = "pay date"
	AccrualStart Column = "accrual start"
	AccrualEnd   Column = "accrual end"
	FixingDate   Column = "fixing date"
	Accrual      Column = "accrual"
	Notional     Column = "signed notional"
	CouponRate   Column = "rate"
	Margin       Column = "spread over the index"
	Index        Column = "index"
	Survival     Column = "counterparty survival"
	OwnSurvival  Column = "own survival"
	OwnRecovery  Column = "own recovery"
	Factor       Column = "factor"
	Parameter    Column = "parameter"
	Until        Column = "until time"
	Value        Column = "value"

	// knownSymbol is a column whose first row holds an option's symbol of a known form, whatever its header.
	knownSymbol Column = "known symbol"
)

// Headers that several columns share.
const (
	expiries = `expiry expiration maturity expirydate expirationdate maturitydate expiredate expirydt exdate expdate exp
		expires expire expir expirdate expirations enddate deliverydate lasttradedateorcontractmonth`
	spans = `tenor term dte:d daystoexpiry:d daystoexpiration:d daystomaturity:d daystoexp:d days:d months:m
		years:y timetomaturity timetoexpiry timetoexpiration yearstomaturity yearstoexpiry ttm tte yte tau t`
	reportDates = "valuationdate asof asofdate reportdate businessdate cob cobdate positiondate snapshotdate"
)

// numberHeaders and textHeaders hold the headers of each column, the most likely first. They have only
// small letters and digits. A unit that a header implies follows a colon.
var (
	numberHeaders = map[Column]string{
		Expiry: expiries + " " + spans,
		Tenor:  "tenor maturity term " + expiries + " " + spans,
		Strike: "strike strikeprice strikes strikepr strikepx exerciseprice deliveryprice k",
		Bid:    "bid bidprice bestbid bestbidprice bidpx pxbid bideod closebid closingbid bid1545 bidspread",
		Ask: `ask offer askprice offerprice bestask bestoffer bestaskprice askpx pxask askeod closeask closingask ask1545
			askspread`,
		Price: `price mid midprice midpoint pxmid mark markprice premium optionprice marketprice
			settle settlement settlementprice settleprice settlepr`,
		Last:     "last lastprice lastsale lasttradeprice lasttradedprice ltp pxlast latest close closeprice",
		Vol:      "vol volatility impliedvol impliedvolatility iv implvol implvolatility impvol ivol midiv markiv sigma",
		BidVol:   "bidvol bidiv ivbid volbid bidvolatility",
		AskVol:   "askvol askiv ivask volask askvolatility",
		Forward:  "forward forwardprice fwd",
		Discount: "discount discountfactor df",
		Quantity: "quantity qty units shares contracts numberofcontracts lots netquantity netqty position size",
		Multiplier: `multiplier contractmultiplier pricemultiplier contractsize lotsize pointvalue mult
			sharespercontract unitspercontract`,
		Spread:     "spread parspread cdsspread cds midspread spreadmid mid parspreadmid",
		Upfront:    "upfront upfrontfee upfrontmid pointsupfront:% upfrontpoints:% upfrontpts:% puf:%",
		FlatSpread: "quotedspread conventionalspread convspread flatspread",
		UpfrontBid: "upfrontbid bidupfront",
		UpfrontAsk: "upfrontask askupfront upfrontoffer",
		Coupon:     "coupon runningcoupon fixedcoupon standardcoupon runningspread running",
		Recovery: `recovery recoveryrate assumedrecovery recoveryassumption rr rec recov recrate compositerecoveryrate
			realrecovery counterpartyrecovery recoveryboth`,

		Accrual:     "accrual accrualfraction yearfraction daycountfraction dcf",
		Notional:    "signednotional notional nominal",
		CouponRate:  "rate fixedrate couponrate coupon",
		Margin:      "spread margin floatspread floatingspread indexspread",
		Survival:    "counterpartysurvival cptysurvival survival survivalprobability",
		OwnSurvival: "ownsurvival banksurvival oursurvival",
		OwnRecovery: "ownrecovery bankrecovery ourrecovery recoveryboth",
		Until:       "untiltime until time",
		Value:       "value",
	}
	textHeaders = map[Column]string{
		ID: "id tradeid dealid positionid tradeno tradenumber traderef dealref ref reference trade deal name",
		Type: `type optiontype tradetype callput putcall cp cpflag pc right optionright opttype optiontyp callorput putorcall
			contracttype producttype product instrumenttype kind payoff`,
		Side: `side buysell direction longshort bs ls buyorsell longorshort boughtsold action tradeside positionside ourside
			buysellindicator buysellflag bsflag dir position payreceive payrec payorreceive receivepay payerreceiver`,
		Symbol: `optionsymbol contractsymbol contractname occsymbol osisymbol osi optionroot optioncode optionticker
			localsymbol tradingsymbol instrumentname instrument contract contractid option security calls puts`,
		Style:   "exercisestyle style exercise exercisetype optionstyle exstyle",
		Barrier: "barrier barrierlevel barriertype knockout knockin",
		Status:  "status tradestatus",
		Underlying: `underlying underlyingsymbol underlyingticker underlyingname underlyingasset underlyingid underlier ticker
			symbol root rootsymbol actsymbol stocksymbol asset stock und undl secid currencypair ccypair pair`,
		Currency: `currency ccy curr crncy currencycode tradecurrency quotecurrency strikecurrency
			settlementcurrency settlementccy`,
		Counterparty: `counterparty counterpartyid counterpartyname counterpartylei cpty cptyid cptyname ctpy cparty
			counterpart party client clientid clientname customer`,
		NettingSet: `nettingset nettingsetid nettingsetname netting nettingid nettingagreement nettinggroup
			agreement masteragreement csa csaid`,
		QuoteDate: `quotedate quotedatetime quotetime quotereadtime datadate pricedate pricingdate tradedate date datetime
			timestamp ` + reportDates,
		ReportDate: reportDates,
		StartDate:  "tradedate startdate effectivedate dealdate",
		Reference: `referencename referenceentity reference refentity entity entityname name shortname issuer obligor company
			ticker symbol redcode red counterparty cpty`,
		Seniority: "seniority tier",
		DocClause: "docclause restructuring restructuringclause",

		Day:          "date pillardate pillar exposuredate maturity maturitydate",
		PayDate:      "paydate paymentdate",
		AccrualStart: "accrualstart accrualstartdate startdate start",
		AccrualEnd:   "accrualend accrualenddate enddate end",
		FixingDate:   "fixingdate resetdate",
		Index:        "index indexname floatingindex",
		Factor:       "factor riskfactor",
		Parameter:    "parameter param",
	}
)

// synonym is one header of a column.
type synonym struct {
	rank int
	unit string
}

// synonyms holds the headers by column.
var synonyms = func() map[Column]map[string]synonym {
	all := map[Column]map[string]synonym{}
	for _, headers := range []map[Column]string{numberHeaders, textHeaders} {
		for column, words := range headers {
			all[column] = map[string]synonym{}
			// Backwards, so that a header that comes twice keeps its better rank.
			for rank, word := range slices.Backward(strings.Fields(words)) {
				name, unit, _ := strings.Cut(word, ":")
				all[column][name] = synonym{rank, unit}
			}
		}
	}
	return all
}()

// dated are the columns that may hold dates.
var dated = []Column{Expiry, Tenor, QuoteDate, ReportDate, Day, PayDate, AccrualStart, AccrualEnd, FixingDate}

// isText reports whether a column's cells say nothing of how numbers are written.
func (c Column) isText() bool { return textHeaders[c] != "" }

// squeeze returns the letters, digits and per cent signs of some text, in lower case.
func squeeze(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '%' {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

// currencies may end the header of an amount, as in "Strike (USD)".
var currencies = []string{"usd", "eur", "gbp", "jpy", "chf", "cad", "aud", "hkd", "inr"}

// meaning returns the first of some columns that a squeezed header is one of, or "".
func meaning(header string, columns []Column) Column {
	for _, column := range columns {
		if _, ok := column.match(header); ok {
			return column
		}
	}
	return ""
}

// match reports whether a squeezed header is one of the column's. A unit may follow it, as in "Spread (bp)".
func (c Column) match(header string) (synonym, bool) {
	found, ok := synonyms[c][header]
	if ok || c.isText() {
		return found, ok
	}
	const shortestName, longestUnit = 2, len("inbasispoints")
	for cut := len(header) - 1; cut >= max(shortestName, len(header)-longestUnit); cut-- {
		found, ok := synonyms[c][header[:cut]]
		if !ok {
			continue
		}
		for _, unit := range []string{header[cut:], strings.TrimPrefix(header[cut:], "in")} {
			_, isRate := rateUnits[unit]
			_, isTime := unitsPerYear[unit]
			switch {
			case unit != "" && (isRate || isTime):
				return synonym{found.rank, unit}, true
			case slices.Contains(currencies, unit):
				return found, true
			}
		}
	}
	return synonym{}, false
}
