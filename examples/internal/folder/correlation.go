package folder

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/xva"
)

// correlation is a row of ModelFile. Its factors are in alphabetical order.
type correlation struct {
	factors [2]string
	value   float64
	line    int
}

func (m *model) addCorrelation(row *table.Row, name string) {
	first, second, _ := strings.Cut(name, ":")
	c := correlation{[2]string{min(first, second), max(first, second)}, row.Rate(table.Value, 1), row.Line}
	earlier := slices.IndexFunc(m.correlations, func(other correlation) bool { return other.factors == c.factors })
	switch {
	case first == "" || second == "" || first == second && c.value != 1:
		row.Refuse(table.Factor, "two factors, such as EUR:USD or USDEUR:EUR")
	case math.Abs(c.value) > 1:
		row.Refuse(table.Value, "a correlation from −1 to 1")
	case !row.Blank(table.Until):
		row.Refuse(table.Until, "blank, since a correlation is constant")
	case earlier >= 0 && m.correlations[earlier].value != c.value:
		row.Refuse(table.Value, "the same correlation as above")
	case earlier < 0 && first != second:
		m.correlations = append(m.correlations, c)
	}
}

// factor returns the job's factor of a name. One that has no flows is known, but not simulated.
func (m *model) factor(name string) (f xva.Factor, isKnown, isSimulated bool) {
	if m.rates[name] != nil {
		return xva.RatesOf(name), true, name == m.base || slices.Contains(m.used, name)
	}
	currency, isPair := strings.CutSuffix(name, m.base)
	return xva.PriceOf(currency), isPair && m.fx[currency] != nil, slices.Contains(m.used, currency)
}

// correlate sets the job's correlations.
func (r *reader) correlate() error {
	var simulated []correlation
	for _, c := range r.model.correlations {
		first, knowsFirst, hasFirst := r.model.factor(c.factors[0])
		second, knowsSecond, hasSecond := r.model.factor(c.factors[1])
		if !knowsFirst || !knowsSecond {
			const fault = "the correlation of %.60q and %.60q names a factor that has no rows"
			return r.refuse(ModelFile, c.line, fault, c.factors[0], c.factors[1])
		}
		if !hasFirst || !hasSecond {
			continue
		}
		r.Job.Correlations = append(r.Job.Correlations, xva.Correlation{A: first, B: second, Value: c.value})
		simulated = append(simulated, c)
	}
	if c, found := impossible(simulated); found {
		const fault = "the correlation of %s and %s cannot hold with their others, which are 0 unless given: " +
			"the matrix is not positive semi-definite"
		return r.refuse(ModelFile, c.line, fault, c.factors[0], c.factors[1])
	}
	return nil
}

// impossible returns the correlation that does most to make the matrix indefinite, if it is.
func impossible(correlations []correlation) (worst correlation, found bool) {
	place := map[string]int{}
	for _, c := range correlations {
		for _, name := range c.factors {
			if _, ok := place[name]; !ok {
				place[name] = len(place)
			}
		}
	}
	if len(place) == 0 {
		return worst, false
	}
	matrix := mat.NewSymDense(len(place), nil)
	for _, i := range place {
		matrix.SetSym(i, i, 1)
	}
	for _, c := range correlations {
		matrix.SetSym(place[c.factors[0]], place[c.factors[1]], c.value)
	}
	const rounding = 1e-10
	var eigen mat.EigenSym
	if !eigen.Factorize(matrix, true) || eigen.Values(nil)[0] > -rounding {
		return worst, false
	}
	// The least eigenvalue is 1 + 2·Σ ρᵢⱼ·vᵢ·vⱼ, for its vector v.
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	least := math.Inf(1)
	for _, c := range correlations {
		term := c.value * vectors.At(place[c.factors[0]], 0) * vectors.At(place[c.factors[1]], 0)
		if term < least {
			worst, least = c, term
		}
	}
	return worst, true
}
