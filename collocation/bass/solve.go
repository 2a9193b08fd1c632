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
	// The nodes are at most widestStep apart, and have stepsInDeviation to the deviation of W at the period's end.
	widestStep, stepsInDeviation = 1.0 / 3, 64
	// mostNodes coarsens them if W is spread very unevenly.
	mostNodes = 1 << 14
	// widestSpacing parts neighbouring starts, where the market has next to no variance between the expiries.
	widestSpacing = 2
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
	stuckGap       float64 // what those at both ends add to the martingale gap
	// spreads holds, after each atom, the integral of the earlier quantile less the later: a calendar spread.
	spreads []float64
	widest  []float64 // the limit on each spacing between starts

	starts []float64
}

// solution is one sweep's maps from W to the level, at the period's start and end.
type solution struct {
	start, end cubic.Even
	gap        float64 // the mean of |start(a) − level|
	deviation  float64 // of W at the end
}

func newSolver(earlier, later law) *solver {
	s := &solver{later: later}
	masses := cellMasses()
	levels, laterLevels := earlier.discretize(0, masses), later.discretize(0, masses)
	low, high := later[0], later[len(later)-1]
	var spread float64
	var scores []float64 // each moving atom's normal score
	var rises []float64  // its rise from the atom before, as the mean of both laws'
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
			s.masses = append(s.masses, masses[i])
			s.levels = append(s.levels, level)
			s.spreads = append(s.spreads, spread)
			scores = append(scores, float64(i)/scoreNodes-score.Reach)
			rises = append(rises, (level-levels[before]+laterLevels[i]-laterLevels[before])/2)
		}
	}

	// If the earlier level is as good as known, one atom stands for it, and starts at 0.
	const sameLevel = 1e-9
	if len(s.levels) == 0 || s.levels[len(s.levels)-1]-s.levels[0] < sameLevel {
		s.masses = []float64{1}
		s.levels = []float64{1}
		s.starts = []float64{0}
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
	spacings := make([]float64, len(s.levels)-1)
	for j := range spacings {
		move := math.Sqrt(2 * max(s.spreads[j], 0) * rises[j+1] / s.masses[j+1])
		spacings[j] = min((s.levels[j+1]-s.levels[j])/max(move, math.SmallestNonzeroFloat32), widestSpacing)
	}
	// Far out, the laws are too rough to be worth more nodes than a few times the usual.
	const rareScore, timesUsual = 5, 8
	var usual float64
	for j, spacing := range spacings {
		usual += s.masses[j] * spacing / (1 - s.stuckMass)
	}
	for j := range spacings {
		s.widest = append(s.widest, widestSpacing)
		if math.Abs(scores[j]) > rareScore {
			s.widest[j] = min(timesUsual*usual, widestSpacing)
		}
	}
	s.place(spacings)
}

// solve sweeps until the gap is negligible or stops falling, and returns the best solution.
func (s *solver) solve(ctx context.Context) (best solution, err error) {
	const (
		negligible = 2e-9 // as a gap
		mostSweeps = 200
		// It gives up after patience sweeps in a row that fail to bring the gap under progress times the best.
		patience, progress = 8, 0.97
		// The mixer combines the last few sweeps, and forgets them if the gap grows to setback times the best.
		memory, setback = 8, 2
	)
	best.gap = math.Inf(1)
	mixer := solve.Anderson{Memory: memory, Scales: make([]float64, len(s.masses)-1)}
	vec.Sqrt(mixer.Scales, s.masses[1:])
	stalled := 0
	for sweep := 0; sweep < mostSweeps && stalled < patience && best.gap > negligible; sweep++ {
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
		if found.gap > setback*best.gap {
			mixer.Forget()
		}
		improved := s.improve(found.start, misses)
		s.place(mixer.Next(differences(s.starts), improved))
	}
	return best, nil
}

// evaluate returns the maps that the starts give, and how far each atom's mean level at the end is from its own.
func (s *solver) evaluate() (found solution, misses []float64) {
	variance := s.centre()
	found.deviation = math.Sqrt(1 + variance)

	// The law of W at the end is that of the starts, smoothed by the move.
	atoms := s.newTable(found.deviation)
	for j, a := range s.starts {
		atoms.Deposit(a, s.masses[j])
	}
	masses := atoms.Smooth(1, 1).Values
	vec.Clamp(masses, masses, 0, 1)

	// end sends that law to the later one, and start(a) = E end(a + Z).
	found.end = cubic.Even{From: atoms.From, Step: atoms.Step, Values: s.later.discretize(s.stuckMass, masses)}
	found.start = found.end.Smooth(1, found.end.Stride(1, nodesInSmoothing))

	// miss = start(a) − level
	misses = make([]float64, len(s.starts))
	found.start.Map(misses, s.starts)
	vec.AddScaled(misses, misses, s.levels, -1)
	found.gap = s.stuckGap
	for j, miss := range misses {
		found.gap += s.masses[j] * math.Abs(miss)
	}
	return found, misses
}

// centre shifts the starts to a mean of zero, and returns their variance.
func (s *solver) centre() (variance float64) {
	var mean float64
	for j, a := range s.starts {
		mean += s.masses[j] * a / (1 - s.stuckMass)
	}
	vec.Affine(s.starts, s.starts, 1, -mean)
	for j, a := range s.starts {
		variance += s.masses[j] * a * a / (1 - s.stuckMass)
	}
	return variance
}

// newTable returns zeros on nodes that cover W at the end, given its deviation.
func (s *solver) newTable(deviation float64) cubic.Even {
	low, high := s.starts[0]-margin, s.starts[len(s.starts)-1]+margin
	step := max(deviation/stepsInDeviation, (high-low)/mostNodes)
	// The step is rounded down to a power of √2, and the nodes are its multiples, so that sweeps near the solution
	// have the same ones.
	step = min(math.Exp2(math.Floor(2*math.Log2(step))/2), widestStep)
	low = step * math.Floor(low/step)
	return cubic.Even{From: low, Step: step, Values: make([]float64, int((high-low)/step)+2)}
}

// improve returns better spacings. It moves each start to where the map gives its level, which is the published
// iteration. That alone carries a correction by one deviation a sweep, and a short period spans hundreds. So each
// spacing is also scaled by how far the model's calendar spread there is from the market's, since a spread falls as
// the square of the spacing.
func (s *solver) improve(start cubic.Even, misses []float64) (spacings []float64) {
	moved := slices.Clone(s.starts)
	start.Invert(moved, s.levels)
	var excess float64 // the model's spread less the market's
	// It is summed from each tail, where spreads are small, up to the largest.
	peak := floats.MaxIdx(s.spreads)
	total := vec.Dot(s.masses, misses)
	for j := range len(moved) - 1 {
		excess += s.masses[j] * misses[j]
		if j == peak {
			excess -= total
		}
		const least = 1e-10  // a spread under this is noise, or an arbitrage that nothing can fit
		const furthest = 2.0 // the largest factor by which one sweep corrects a spread
		ratio := 1 + excess/(max(s.spreads[j], 0)+least)
		scale := math.Sqrt(min(max(ratio, 1/furthest), furthest))
		spacings = append(spacings, min(scale*max(moved[j+1]-moved[j], 0), s.widest[j]))
	}
	return spacings
}

// place sets the starts from the spacings between them, within their limits.
func (s *solver) place(spacings []float64) {
	s.starts = make([]float64, len(spacings)+1)
	for j, spacing := range spacings {
		s.starts[j+1] = s.starts[j] + min(max(spacing, 0), s.widest[j])
	}
}
