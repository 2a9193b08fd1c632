package rating

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// Matrix returns the probabilities of each rating at time to, given each at time from. They are averaged over the frailties,
// and are those of a firm that has not moved lately.
func (m Model) Matrix(covariates Covariates, from, to float64) (*mat.Dense, error) {
	c, err := m.prepare(Firm{Covariates: covariates})
	err = cmp.Or(err, check.Within("rating: from", from, 0, mc.MaxTime), check.Within("rating: to", to, from, mc.MaxTime))
	if err != nil {
		return nil, err
	}
	n := len(m.Baseline)
	grid, err := c.newFrailtyGrid(to, float64(n)*(to-from))
	if err != nil {
		return nil, err
	}
	p := mat.NewDense(n, n, nil)
	for h := range n {
		f := c.newForecast(Firm{Rating: h, Covariates: covariates}, from, grid)
		f.advance(to)
		p.SetRow(h, f.probabilities())
	}
	return p, nil
}

// Survival returns a firm's historical survival curve, averaged over the frailties and over its own path of ratings. It is
// computed for each month up to the horizon, and keeps its last hazard rate after. A probability of default is exact, or with
// frailty or momentum good to about 0.1% of itself.
func (m Model) Survival(firm Firm, horizon float64) (*credit.PiecewiseHazard, error) {
	c, err := m.prepare(firm)
	if err := cmp.Or(err, check.Within("rating: the horizon", horizon, 1e-9, mc.MaxTime)); err != nil {
		return nil, err
	}
	grid, err := c.newFrailtyGrid(horizon, horizon)
	if err != nil {
		return nil, err
	}
	var times, rates []float64
	f, before := c.newForecast(firm, 0, grid), 1.0
	for month := 1.0; month-1 < 12*horizon; month++ {
		f.advance(month / 12)
		survival := min(max(floats.Sum(f.probabilities()[:len(m.Baseline)-1]), 1e-300), before)
		times, rates, before = append(times, month/12), append(rates, 12*math.Log(before/survival)), survival
	}
	return credit.NewPiecewiseHazard(times, rates)
}

// forecast carries the law of a firm's state forward in time.
//
// With momentum, that state includes when the firm last moved. So the probability that moves in each step is kept apart as a
// cohort, until its trend ends.
type forecast struct {
	*chain
	firm      Firm
	frailties frailties
	time      float64
	year      int // the number whose shocks have come
	// masses holds, for each node of the frailties, the probabilities of the calm ratings, and then of each cohort's upgraded
	// and downgraded ones.
	masses  [][]float64
	cohorts []cohort
}

type cohort struct{ end, ended float64 } // a time, and the share that is calm again

// frailties are some values that they may have.
type frailties interface {
	nodes() (count, first int)
	// at returns them at one node, in the order of the multipliers.
	at(node, year int) []float64
	// shock moves masses between the nodes, as a year begins.
	shock(masses [][]float64)
}

func (c *chain) newForecast(firm Firm, from float64, frailties frailties) *forecast {
	f, n := &forecast{chain: c, firm: firm, frailties: frailties, time: from}, len(c.Baseline)
	now, until := c.trendOn(firm)
	if now != calm {
		f.cohorts = []cohort{{end: until}}
	}
	count, first := frailties.nodes()
	for range count {
		f.masses = append(f.masses, make([]float64, n*(1+2*len(f.cohorts))))
	}
	f.masses[first][int(now)*n+firm.Rating] = 1
	return f
}

func (f *forecast) probabilities() []float64 {
	p := make([]float64, len(f.Baseline))
	for _, masses := range f.masses {
		for block := range slices.Chunk(masses, len(p)) {
			floats.Add(p, block)
		}
	}
	return p
}

// stepsPerMomentum leave an error of about 0.02% in a probability of default.
const stepsPerMomentum = 24

func (f *forecast) advance(to float64) {
	f.firm.Covariates.pieces(f.time, to, func(from, to float64, z []float64) {
		for ; f.year <= int(from); f.year++ {
			f.frailties.shock(f.masses)
		}
		steps := 1.0
		if f.Momentum > 0 {
			steps = math.Ceil((to-from)/min(f.Momentum, 1)*stepsPerMomentum - 1e-9)
		}
		for i := 0.0; i < max(steps, 1); i++ {
			length := (to - from) / max(steps, 1)
			f.step(from+i*length, length, f.multipliers(z))
		}
	})
	f.time = to
}

func (f *forecast) step(from, length float64, multipliers [trends][]float64) {
	n, blocks := len(f.Baseline), 1
	if f.Momentum > 0 {
		blocks = freshBlock + int(trends)
		f.calmDown(from, length)
		f.cohorts = append(f.cohorts, cohort{end: from + length/2 + f.Momentum})
	}
	generator, state := mat.NewDense(blocks*n, blocks*n, nil), make([]float64, blocks*n)
	for node, masses := range f.masses {
		f.fill(generator, multipliers, f.frailties.at(node, f.year-1), length)
		if f.Momentum == 0 {
			propagate(masses, generator)
			continue
		}
		clear(state)
		copy(state, masses[:n])
		for older := range slices.Chunk(masses[n:], 2*n) {
			floats.Add(state[n:3*n], older)
		}
		propagate(state, generator)
		copy(masses, state[:n])
		for i := range 2 * n { // the older cohorts can only leave
			stays := math.Exp(generator.At(n+i, n+i))
			for at := n + i; at < len(masses); at += 2 * n {
				masses[at] *= stays
			}
		}
		f.masses[node] = append(masses, state[3*n:]...)
	}
}

// In a step with momentum, the generator has a block of ratings for each trend, and then for the fresh upgrades and
// downgrades. Those are at their trend plus this.
const freshBlock = int(trends) - 1

// fill sets the generator of a step.
func (f *forecast) fill(generator *mat.Dense, multipliers [trends][]float64, frailty []float64, length float64) {
	n := len(f.Baseline)
	size, _ := generator.Dims()
	for state := range size {
		block, h, row := state/n, state%n, generator.RawRowView(state)
		if block >= int(trends) {
			block -= freshBlock
		}
		clear(row)
		for j, rate := range f.Baseline[h] {
			group, to := f.group[h][j], j
			if f.Momentum > 0 {
				to += n * (int(trendOf(h, j)) + freshBlock)
			}
			moves := length * rate * multipliers[block][group] * frailty[group]
			row[to] += moves
			row[state] -= moves
		}
	}
}

// calmDown ends the trends of the cohorts, each for the share of a step that comes after its end.
func (f *forecast) calmDown(from, length float64) {
	n := len(f.Baseline)
	for k := range f.cohorts {
		c := &f.cohorts[k]
		ended := min(max((from+length-c.end)/length, c.ended), 1)
		if ended == c.ended {
			continue
		}
		share := (ended - c.ended) / (1 - c.ended)
		for _, masses := range f.masses {
			for block := range slices.Chunk(masses[n+2*n*k:][:2*n], n) {
				floats.AddScaled(masses[:n], share, block)
				floats.Scale(1-share, block)
			}
		}
		c.ended = ended
	}
	for len(f.cohorts) > 0 && f.cohorts[0].ended == 1 {
		f.cohorts = f.cohorts[1:]
		for node, masses := range f.masses {
			f.masses[node] = slices.Delete(masses, n, 3*n)
		}
	}
}

// propagate multiplies a row by the exponential of a generator.
func propagate(row []float64, generator *mat.Dense) {
	const mild, rounding = 2, 1e-17 // past the first, Taylor's series would cancel
	var fastest float64
	for i := range row {
		fastest = max(fastest, -generator.At(i, i))
	}
	term, next := slices.Clone(row), make([]float64, len(row))
	multiply := func(by *mat.Dense, scale float64) {
		clear(next)
		for i, x := range term {
			if x != 0 {
				floats.AddScaled(next, scale*x, by.RawRowView(i))
			}
		}
		term, next = next, term
	}
	if fastest > mild {
		var exponential mat.Dense
		exponential.Exp(generator)
		multiply(&exponential, 1)
		copy(row, term)
		return
	}
	for k, bound := 1.0, 1.0; bound > rounding; k++ {
		multiply(generator, 1/k)
		floats.Add(row, term)
		bound *= 2 * fastest / k
	}
}
