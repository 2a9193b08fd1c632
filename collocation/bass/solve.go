package bass

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/score"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// Distances along W are in deviations of its move over a whole period.
const (
	// margin is how far the nodes reach past the outermost start of W.
	margin = 7
	// The nodes are at most widestStep apart, and have stepsInSpread to the deviation of W at the period's end.
	widestStep, stepsInSpread = 1.0 / 3, 64
	// mostNodes coarsens them if W is spread very unevenly.
	mostNodes = 1 << 14
	// widestGap parts neighbouring starts, where the market has next to no variance between the expiries.
	widestGap = 2
)

// solver finds where W starts in one period.
//
// The earlier law is cut into atoms, each with a level. The unknowns are their starts a, and the conditions are
//
//	end = the later law's quantile ∘ the CDF of a + Z,    level = E end(a + Z).
type solver struct {
	later law
	// The atoms that can move. Those at the ends of the later law's range cannot, and are left out.
	masses, levels []float64
	stuckMass      float64 // at the lower end
	stuckGap       float64
	// spreads holds, after each atom, the integral of the earlier quantile less the later: a calendar spread.
	spreads []float64
	widest  []float64 // the limit on each gap between starts

	starts []float64
}

// solution is one sweep's maps from W to the level, at the period's start and end.
type solution struct {
	start, end cubic.Even
	gap        float64 // the mean of |start(a) − level|
	spread     float64 // the deviation of W at the end
}

func newSolver(earlier, later law) *solver {
	s := &solver{later: later}
	masses := cellMasses()
	levels, laterLevels := earlier.discretize(0, masses), later.discretize(0, masses)
	low, high := later[0], later[len(later)-1]
	var spread float64
	var rises, scores []float64 // a rise is the mean of both laws', from the atom before
	for i, level := range levels {
		spread += masses[i] * (level - laterLevels[i])
		switch {
		case level <= low:
			s.stuckMass += masses[i]
			s.stuckGap += masses[i] * (low - level)
		case level >= high:
			s.stuckGap += masses[i] * (level - high)
		default:
			before := max(i-1, 0)
			s.masses, s.levels, s.spreads = append(s.masses, masses[i]), append(s.levels, level), append(s.spreads, spread)
			scores = append(scores, float64(i)/scoreNodes-score.Reach)
			rises = append(rises, (level-levels[before]+laterLevels[i]-laterLevels[before])/2)
		}
	}
	if len(s.levels) == 0 || s.levels[len(s.levels)-1]-s.levels[0] < 1e-9 { // the level is known
		s.masses, s.levels, s.starts = []float64{1}, []float64{1}, []float64{0}
		s.stuckMass, s.stuckGap = 0, 0
		for i, level := range levels {
			s.stuckGap += masses[i] * math.Abs(level-1)
		}
		return s
	}
	s.guess(rises, scores)
	return s
}

// guess places the starts as a short period would: the level's move there is √(2·spread/density). That is exact for
// normal laws of any period.
func (s *solver) guess(rises, scores []float64) {
	gaps := make([]float64, len(s.levels)-1)
	for j := range gaps {
		move := math.Sqrt(2 * max(s.spreads[j], 0) * rises[j+1] / s.masses[j+1])
		gaps[j] = min((s.levels[j+1]-s.levels[j])/max(move, math.SmallestNonzeroFloat32), widestGap)
	}
	// Far out, the laws are too rough to be worth more nodes than a few times the usual.
	const rareScore, timesUsual = 5, 8
	var usual float64
	for j, gap := range gaps {
		usual += s.masses[j] * gap / (1 - s.stuckMass)
	}
	for j := range gaps {
		s.widest = append(s.widest, widestGap)
		if math.Abs(scores[j]) > rareScore {
			s.widest[j] = min(timesUsual*usual, widestGap)
		}
	}
	s.place(gaps)
}

// solve sweeps until the gap is negligible or stops falling, and returns the best solution.
func (s *solver) solve(ctx context.Context) (best solution, err error) {
	const negligible, mostSweeps, patience, progress = 2e-9, 200, 8, 0.97
	best.gap = math.Inf(1)
	mixer := solve.Anderson{Memory: 8, Scales: make([]float64, len(s.masses)-1)}
	vec.Sqrt(mixer.Scales, s.masses[1:])
	for sweep, stalled := 0, 0; sweep < mostSweeps && stalled < patience && best.gap > negligible; sweep++ {
		if err := ctx.Err(); err != nil {
			return best, err
		}
		found, misses := s.evaluate()
		stalled++
		if found.gap < progress*best.gap {
			stalled = 0
		}
		if found.gap < best.gap {
			best = found
		}
		if len(s.starts) == 1 {
			break
		}
		if found.gap > 2*best.gap {
			mixer.Forget()
		}
		s.place(mixer.Next(differences(s.starts), s.improve(found.start, misses)))
	}
	return best, nil
}

// evaluate returns the maps that the starts give, and how far each atom's mean level at the end is from its own.
func (s *solver) evaluate() (found solution, misses []float64) {
	var mean, square float64
	for j, a := range s.starts {
		mean += s.masses[j] * a / (1 - s.stuckMass)
	}
	vec.Affine(s.starts, s.starts, 1, -mean)
	for j, a := range s.starts {
		square += s.masses[j] * a * a / (1 - s.stuckMass)
	}
	found.spread = math.Sqrt(1 + square)

	// The nodes keep to a few places and spacings, so that sweeps near the solution have the same ones.
	low, high := s.starts[0]-margin, s.starts[len(s.starts)-1]+margin
	step := max(found.spread/stepsInSpread, (high-low)/mostNodes)
	step = min(math.Exp2(math.Floor(2*math.Log2(step))/2), widestStep)
	low = step * math.Floor(low/step)
	atoms := cubic.Even{From: low, Step: step, Values: make([]float64, int((high-low)/step)+2)}
	for j, a := range s.starts {
		atoms.Deposit(a, s.masses[j])
	}
	masses := atoms.Smooth(1, 1).Values
	vec.Clamp(masses, masses, 0, 1)
	found.end = cubic.Even{From: low, Step: step, Values: s.later.discretize(s.stuckMass, masses)}
	found.start = found.end.Smooth(1, found.end.Stride(1, nodesInSmoothing))

	misses = make([]float64, len(s.starts))
	found.start.Map(misses, s.starts)
	vec.AddScaled(misses, misses, s.levels, -1)
	found.gap = s.stuckGap
	for j, miss := range misses {
		found.gap += s.masses[j] * math.Abs(miss)
	}
	return found, misses
}

// improve returns better gaps. It moves each start to where the map gives its level, which is the published
// iteration. That alone spreads a correction by one deviation a sweep, and a short period spans hundreds. So each gap is
// also scaled by how far the model's calendar spread there is from the market's, since a spread falls as the square
// of the gap.
func (s *solver) improve(start cubic.Even, misses []float64) (gaps []float64) {
	moved := slices.Clone(s.starts)
	start.Invert(moved, s.levels)
	var excess float64 // the model's spread less the market's
	// It is summed from each tail, where spreads are small, up to the largest.
	peak, total := floats.MaxIdx(s.spreads), vec.Dot(s.masses, misses)
	for j := range len(moved) - 1 {
		excess += s.masses[j] * misses[j]
		if j == peak {
			excess -= total
		}
		// A spread under this much is noise, or an arbitrage that nothing can fit.
		const least, furthest = 1e-10, 2.0
		ratio := 1 + excess/(max(s.spreads[j], 0)+least)
		scale := math.Sqrt(min(max(ratio, 1/furthest), furthest))
		gaps = append(gaps, min(scale*max(moved[j+1]-moved[j], 0), s.widest[j]))
	}
	return gaps
}

// place sets the starts from the gaps between them, within their limits.
func (s *solver) place(gaps []float64) {
	s.starts = make([]float64, len(gaps)+1)
	for j, gap := range gaps {
		s.starts[j+1] = s.starts[j] + min(max(gap, 0), s.widest[j])
	}
}
