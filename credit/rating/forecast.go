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

// Matrix returns the probabilities of each rating at time to, given each at time from. They are averaged over the
// frailties, and are those of a firm that has not moved lately.
func (m Model) Matrix(covariates Covariates, from, to float64) (*mat.Dense, error) {
	c, err := m.prepare(Firm{Covariates: covariates})
	err = cmp.Or(
		err,
		check.Within("rating: from", from, 0, mc.MaxTime),
		check.Within("rating: to", to, from, mc.MaxTime),
	)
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

// Survival returns a firm's historical survival curve, averaged over the frailties and over its own path of ratings.
// It is computed for each month up to the horizon, and keeps its last hazard rate after. A probability of default
// is exact, or with frailty or momentum good to about 0.1% of itself.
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
	f := c.newForecast(firm, 0, grid)
	before := 1.0
	for month := 1.0; month-1 < 12*horizon; month++ {
		f.advance(month / 12)
		// The bounds keep the hazard rate finite, and rounding from making it negative.
		const leastSurvival = 1e-300
		survival := floats.Sum(f.probabilities()[:len(m.Baseline)-1])
		survival = min(max(survival, leastSurvival), before)
		times = append(times, month/12)
		rates = append(rates, 12*math.Log(before/survival))
		before = survival
	}
	return credit.NewPiecewiseHazard(times, rates)
}

// forecast carries the law of a firm's state forward in time.
//
// With momentum, that state includes when the firm last moved. So the probability that moves in each step is kept
// apart as a cohort, until its trend ends.
type forecast struct {
	*chain
	firm      Firm
	frailties frailties
	time      float64
	year      int // the number whose shocks have come
	// masses holds, for each node of the frailties, the probabilities of the calm ratings, and then of each cohort's
	// upgraded and downgraded ones.
	masses  [][]float64
	cohorts []cohort
}

type cohort struct{ end, ended float64 } // a time, and the share that is calm again

// frailties are some values that they may have.
type frailties interface {
	// nodes returns their number, and the one at which every frailty is 1.
	nodes() (count, first int)
	// at returns them at one node, in the order of the multipliers.
	at(node, year int) []float64
	// shock moves masses between the nodes, as a year begins.
	shock(masses [][]float64)
}

func (c *chain) newForecast(firm Firm, from float64, frailties frailties) *forecast {
	f := &forecast{chain: c, firm: firm, frailties: frailties, time: from}
	n := len(c.Baseline)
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

// probabilities returns that of each rating, whatever the trend and the frailties.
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

// advance carries the law to a later time. Without momentum, one step is exact over each piece.
func (f *forecast) advance(to float64) {
	f.firm.Covariates.pieces(f.time, to, func(from, to float64, z []float64) {
		for ; f.year <= int(from); f.year++ {
			f.frailties.shock(f.masses)
		}
		steps := 1.0
		if f.Momentum > 0 {
			steps = max(math.Ceil((to-from)/min(f.Momentum, 1)*stepsPerMomentum-timeRounding), 1)
		}
		length := (to - from) / steps
		for i := 0.0; i < steps; i++ {
			f.step(from+i*length, length, f.multipliers(z))
		}
	})
	f.time = to
}

// step carries the masses over a time in which the intensities are constant.
func (f *forecast) step(from, length float64, multipliers [trends][]float64) {
	blocks := 1
	if f.Momentum > 0 {
		blocks = freshBlock + int(trends)
		f.calmDown(from, length)
		// The step's moves are taken to come at its middle.
		f.cohorts = append(f.cohorts, cohort{end: from + length/2 + f.Momentum})
	}
	size := blocks * len(f.Baseline)
	generator := mat.NewDense(size, size, nil)
	state := make([]float64, size)
	for node, masses := range f.masses {
		f.fill(generator, multipliers, f.frailties.at(node, f.year-1), length)
		if f.Momentum == 0 {
			propagate(masses, generator)
		} else {
			f.masses[node] = f.propagateCohorts(masses, generator, state)
		}
	}
}

// propagateCohorts carries one node's masses over a step, and returns them with the fresh cohort appended.
// State is room for a row of the generator.
func (f *forecast) propagateCohorts(masses []float64, generator *mat.Dense, state []float64) []float64 {
	n := len(f.Baseline)
	// The older cohorts all move alike, so they are pooled.
	clear(state)
	copy(state, masses[:n])
	for older := range slices.Chunk(masses[n:], 2*n) {
		floats.Add(state[n:3*n], older)
	}
	propagate(state, generator)
	copy(masses, state[:n])

	// Nothing enters them, so each keeps the share that does not move.
	for i := range 2 * n {
		stays := math.Exp(generator.At(n+i, n+i))
		for at := n + i; at < len(masses); at += 2 * n {
			masses[at] *= stays
		}
	}
	return append(masses, state[3*n:]...)
}

// In a step with momentum, the generator has a block of ratings for each trend, and then for the fresh upgrades and
// downgrades. Those are at their trend plus this.
const freshBlock = int(trends) - 1

// fill sets the generator of a step.
func (f *forecast) fill(generator *mat.Dense, multipliers [trends][]float64, frailty []float64, length float64) {
	n := len(f.Baseline)
	size, _ := generator.Dims()
	for state := range size {
		block, h := state/n, state%n
		row := generator.RawRowView(state)
		if block >= int(trends) {
			block -= freshBlock
		}
		clear(row)
		for j, rate := range f.Baseline[h] {
			group := f.group[h][j]
			to := j
			if f.Momentum > 0 { // every move joins the fresh cohort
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
	// Drop the cohorts that are all calm, which are the oldest.
	for len(f.cohorts) > 0 && f.cohorts[0].ended == 1 {
		f.cohorts = f.cohorts[1:]
		for node, masses := range f.masses {
			f.masses[node] = slices.Delete(masses, n, 3*n)
		}
	}
}

// propagate multiplies a row by the exponential of a generator.
func propagate(row []float64, generator *mat.Dense) {
	const mild = 2 // past this rate of leaving a state, Taylor's series would cancel
	const rounding = 1e-17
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
	// Taylor's series. The generator's norm is at most 2·fastest, which bounds each term.
	bound := 1.0
	for k := 1.0; bound > rounding; k++ {
		multiply(generator, 1/k)
		floats.Add(row, term)
		bound *= 2 * fastest / k
	}
}
