package trade

import (
	"cmp"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// payAt returns the one flow of a trade that pays its value at expiry.
func payAt(m *xva.Market, trade xva.Valuer, expiry float64) ([]xva.Flow, error) {
	amount, err := trade.Value(m, expiry)
	return []xva.Flow{{Time: expiry, Amount: amount}}, err
}

// term is one of a weighted sum's.
type term struct {
	weight float64
	value  xva.Observable
}

// combine returns the weighted sum of one or more observables.
func combine(terms ...term) xva.Observable {
	return func(dst []float64, s *xva.Scenario) {
		terms[0].value(dst, s)
		vec.Affine(dst, dst, terms[0].weight, 0)
		if len(terms) == 1 {
			return
		}
		values := s.Scratch()
		for _, t := range terms[1:] {
			t.value(values, s)
			vec.AddScaled(dst, dst, values, t.weight)
		}
	}
}

func product(a, b xva.Observable) xva.Observable {
	return func(dst []float64, s *xva.Scenario) {
		other := s.Scratch()
		a(dst, s)
		b(other, s)
		vec.Mul(dst, dst, other)
	}
}

// converted returns an amount of an asset's currency in the job's own, at time t.
func converted(m *xva.Market, asset string, t float64, amount xva.Observable) xva.Observable {
	currency := m.CurrencyOf(asset)
	if currency == "" {
		return amount
	}
	return product(amount, m.FX(currency, t))
}

// where returns a value where a test is positive, and zero elsewhere.
func where(test, value xva.Observable) xva.Observable {
	return func(dst []float64, s *xva.Scenario) {
		sign, zero := s.Scratch(), s.Scratch()
		test(sign, s)
		value(dst, s)
		clear(zero)
		vec.Select(dst, sign, dst, zero)
	}
}

// payoffSign returns −1 for a put, a floor or a short position, and otherwise 1.
func payoffSign(negative bool) float64 {
	if negative {
		return -1
	}
	return 1
}

func checkTime(field string, t float64) error { return check.Within(field, t, 0, mc.MaxTime) }

func checkTimes(field string, times []float64) error {
	return cmp.Or(check.Within(field+" length", len(times), 1, mc.MaxDates), check.Increasing(field, times, checkTime))
}
