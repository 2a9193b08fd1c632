package folder

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
)

// model is ModelFile.
type model struct {
	base string
	// rates and fx are by currency.
	rates, fx    map[string]*factor
	correlations []correlation
	used         []string // the foreign currencies that have flows
}

// factor is the rows of one currency's rates, or of its exchange rate.
type factor struct {
	line        int      // its first
	constant    *float64 // the reversion, or the spot
	times, vols []float64
}

// A currency has a code of three letters, and a pair those of two.
const codeLength = 3

func (r *reader) readModel() error {
	r.model = model{rates: map[string]*factor{}, fx: map[string]*factor{}}
	format := plain([]table.Column{table.Factor, table.Parameter, table.Value}, table.Until)
	return r.readTable(ModelFile, format, func(t *table.Table) error {
		_, err := table.Parse(t, func(row *table.Row) int {
			r.model.add(row)
			return row.Line
		})
		return err
	})
}

func (m *model) add(row *table.Row) {
	// Larger ones than these are in per cent, or in basis points.
	const highestReversion, highestAlpha, highestSigma = 1, 0.2, 2
	name := strings.ToUpper(strings.NewReplacer("/", "", " ", "").Replace(row.Text(table.Factor)))
	switch strings.ToLower(row.Text(table.Parameter)) {
	case "reversion":
		m.ratesOf(row, name).setConstant(row, row.Rate(table.Value, highestReversion))
	case "alpha":
		m.ratesOf(row, name).addPiece(row, row.Rate(table.Value, highestAlpha))
	case "spot":
		spot := row.Number(table.Value)
		if spot <= 0 {
			row.Refuse(table.Value, "positive")
		}
		m.fxOf(row, name).setConstant(row, spot)
	case "sigma":
		m.fxOf(row, name).addPiece(row, row.Rate(table.Value, highestSigma))
	case "correlation":
		m.addCorrelation(row, name)
	default:
		row.Refuse(table.Parameter, "reversion, alpha, spot, sigma or correlation")
	}
}

func factorIn(factors map[string]*factor, currency string, line int) *factor {
	if factors[currency] == nil {
		factors[currency] = &factor{line: line}
	}
	return factors[currency]
}

func (m *model) ratesOf(row *table.Row, name string) *factor {
	if len(name) != codeLength {
		row.Refuse(table.Factor, "a currency, such as EUR")
	}
	return factorIn(m.rates, name, row.Line)
}

func (m *model) fxOf(row *table.Row, pair string) *factor {
	if len(pair) != 2*codeLength || pair[:codeLength] == pair[codeLength:] {
		row.Refuse(table.Factor, "a pair, such as USDEUR for the euros in a dollar")
		return &factor{}
	}
	m.base = cmp.Or(m.base, pair[codeLength:])
	if pair[codeLength:] != m.base {
		row.Refuse(table.Factor, "a pair that ends in "+m.base+", like those above it")
	}
	return factorIn(m.fx, pair[:codeLength], row.Line)
}

func (f *factor) setConstant(row *table.Row, value float64) {
	if !row.Blank(table.Until) {
		row.Refuse(table.Until, "blank, since the parameter is constant")
	} else if f.constant != nil && *f.constant != value {
		row.Refuse(table.Value, fmt.Sprint(*f.constant, ", as it is above"))
	}
	f.constant = &value
}

func (f *factor) addPiece(row *table.Row, vol float64) {
	until := float64(mc.MaxTime)
	if !row.Blank(table.Until) {
		until = row.Years(table.Until)
	}
	switch {
	case vol < 0:
		row.Refuse(table.Value, "at least 0")
	case until <= 0 || len(f.times) > 0 && until <= f.times[len(f.times)-1]:
		row.Refuse(table.Until, "positive, and later than the factor's rows above")
	}
	f.times, f.vols = append(f.times, until), append(f.vols, vol)
}

func (f *factor) isComplete() bool { return f != nil && f.constant != nil && f.vols != nil }

// use notes that a currency has a flow, and returns its price today.
func (m *model) use(currency string) (spot float64, err error) {
	if err := m.checkRates(currency); err != nil || currency == m.base {
		return 1, err
	}
	fx := m.fx[currency]
	if !fx.isComplete() {
		return 0, fmt.Errorf("%s needs a spot and a sigma for %s%s", ModelFile, currency, m.base)
	}
	if !slices.Contains(m.used, currency) {
		m.used = append(m.used, currency)
	}
	return *fx.constant, nil
}

func (m *model) checkRates(currency string) error {
	if !m.rates[currency].isComplete() {
		return fmt.Errorf("%s needs a reversion and an alpha for %.60s; an alpha of 0 makes its rates follow the curve",
			ModelFile, currency)
	}
	return nil
}

// buildMarket gives the job its base currency, the others that have flows, and the curves of funding.
func (r *reader) buildMarket() (err error) {
	m, job := &r.model, &r.Job
	job.Currency = m.base
	job.Discount = r.discount(m.base)
	if job.Discount == nil {
		return r.refuse(CurvesFile, 0, "no column is named %s, the currency that the pairs of %s end in", m.base, ModelFile)
	}
	if err := m.checkRates(m.base); err != nil {
		return r.refuse(ModelFile, 0, "%w", err)
	}
	job.Rates, err = r.rateModel(m.base)
	if err != nil {
		return err
	}
	if err := r.addCurrencies(); err != nil {
		return err
	}
	job.FundingCurves = xva.FundingCurves{
		Borrow:    r.discount("funding_borrow"),
		Lend:      r.discount("funding_lend"),
		Reference: r.discount("funding_reference"),
	}
	r.CollateralRate = r.discount("collateral")
	return r.correlate()
}

// addCurrencies gives the job each foreign currency, with the models of its exchange rate and of its rates.
func (r *reader) addCurrencies() error {
	m, job := &r.model, &r.Job
	for _, name := range m.used {
		fx := m.fx[name]
		process := sde.PiecewiseBlack{Times: fx.times, Vols: fx.vols}
		if err := process.Validate(); err != nil {
			return r.refuse(ModelFile, fx.line, "%w", err)
		}
		rates, err := r.rateModel(name)
		if err != nil {
			return err
		}
		job.Currencies = append(job.Currencies, xva.Currency{
			Name: name, Spot: *fx.constant, Discount: r.curve(name).Discount, FX: process, Rates: rates,
		})
	}
	return nil
}

func (r *reader) rateModel(currency string) (xva.RateModel, error) {
	f := r.model.rates[currency]
	lgm := sde.LGM{Reversion: *f.constant, Times: f.times, Alphas: f.vols}
	if err := lgm.Validate(); err != nil {
		return nil, r.refuse(ModelFile, f.line, "%w", err)
	}
	const wildVol = 0.05 // several times any major market's
	for i, alpha := range f.vols {
		t := min(f.times[i], r.horizon())
		shortRateVol := alpha * math.Exp(-lgm.Reversion*t)
		if shortRateVol > wildVol {
			const cause = "%s:%d: the short rate of %s has a volatility of over %v basis points"
			r.Warn(fmt.Sprintf(cause, r.path(ModelFile), f.line, currency, 1e4*wildVol), "alpha is a decimal, such as 0.01")
			break
		}
	}
	return lgm, nil
}
