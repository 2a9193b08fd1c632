package rating

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
)

// LogLikelihood returns that of some histories: the thesis's (5.2), or with frailties (5.5), which integrates them
// out. It is −Inf if a history has a transition of intensity 0. Twice its gain from more parameters is the likelihood
// ratio test's statistic.
func (m Model) LogLikelihood(histories []History) (float64, error) {
	c, err := m.prepare()
	if err != nil {
		return 0, err
	}
	spells, err := cutSpells(histories, len(m.Baseline), m.Momentum)
	if err == nil && len(m.Groups) > 0 {
		const field = "rating: the histories' covariates, with those of Momentum,"
		err = check.Length(field, len(spells[0].z), len(m.Groups[0].Beta))
	}
	if err != nil {
		return 0, err
	}

	// Sum the log-intensities of the transitions. By group and year, count them and those expected at a frailty of 1.
	years := 1 + slices.MaxFunc(spells, func(a, b spell) int { return cmp.Compare(a.year, b.year) }).year
	events, expected := newRows(len(m.Groups)+1, years), newRows(len(m.Groups)+1, years)
	multipliers := slices.Repeat([]float64{1}, len(m.Groups)+1)
	var total float64
	for _, s := range spells {
		for g, group := range m.Groups {
			multipliers[g+1] = math.Exp(floats.Dot(group.Beta, s.z))
		}
		for to, rate := range m.Baseline[s.rating] {
			g := c.group[s.rating][to]
			expected[g][s.year] += s.length * rate * multipliers[g]
			if to == s.next {
				events[g][s.year]++
				total += math.Log(rate * multipliers[g])
			}
		}
	}
	if math.IsInf(total, -1) {
		return total, nil
	}

	// The rest is exp(−expected) for no group, and its mean over the frailty for each.
	total -= floats.Sum(expected[0])
	for g, group := range m.Groups {
		total += group.Frailty.logMean(events[g+1], expected[g+1])
	}
	if math.IsNaN(total) {
		return 0, check.Finite("rating: the log-likelihood", total)
	}
	return total, nil
}

// logMean returns log E[Π γ^events·exp(−γ·expected)], over the years. It filters log γ on a grid that resolves
// both a year's shock and its events.
func (f Frailty) logMean(events, expected []float64) (total float64) {
	if f.Alpha == 0 {
		return -floats.Sum(expected)
	}
	const (
		deviations                         = 25 // that the grid spans on either side
		mostNodes                          = 200_000
		widestSpacing, spacingInDeviations = 0.05, 0.5
		negligible                         = 1e-30 // a mass that is not worth moving
	)
	spacing := min(widestSpacing, spacingInDeviations/math.Sqrt(f.Alpha+slices.Max(events)))
	lo, hi := f.logRange(float64(len(events)), deviations)
	origin := min(int(-lo/spacing), mostNodes/2)
	masses := make([]float64, origin+min(int(hi/spacing), mostNodes/2)+1)
	masses[origin] = 1

	// kernel[len(masses) + k] is the probability of a move by k nodes.
	kernel := make([]float64, 2*len(masses))
	for k := range kernel {
		move := float64(k-len(masses)) * spacing
		kernel[k] = spacing * math.Exp(f.logNorm()+f.Alpha*(move-math.Expm1(move)))
	}
	next, logs := make([]float64, len(masses)), make([]float64, len(masses))
	for year, count := range events {
		// Apply the year's shock.
		clear(next)
		for from, mass := range masses {
			if mass > negligible {
				moves := kernel[len(masses)-from:][:len(masses)]
				floats.AddScaled(next, mass, moves)
				if f.Alpha < 1 { // its tail reaches below the grid
					next[0] += mass * max(1-floats.Sum(moves), 0)
				}
			}
		}
		// Weigh by the likelihood of the year's events, and scale the masses back to a sum of 1.
		for i, mass := range next {
			x := float64(i-origin) * spacing
			logs[i] = math.Log(mass) + count*x - expected[year]*math.Exp(x)
		}
		gain := floats.LogSumExp(logs)
		for i := range masses {
			masses[i] = math.Exp(logs[i] - gain)
		}
		total += gain
	}
	return total
}

// logNorm returns α·log α − α − log Γ(α).
func (f Frailty) logNorm() float64 {
	const large = 1e4 // past which the terms cancel, and Stirling's series is exact
	if f.Alpha > large {
		return math.Log(f.Alpha/(2*math.Pi))/2 - 1/(12*f.Alpha)
	}
	logGamma, _ := math.Lgamma(f.Alpha)
	return f.Alpha*(math.Log(f.Alpha)-1) - logGamma
}
