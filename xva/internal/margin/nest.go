package margin

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// sheet is scenario.Paths that can be written.
type sheet struct {
	data         []float64
	variables, n int
}

func newSheet(sim *scenario.Simulation, n int) *sheet {
	variables := len(sim.Stepper.Initial)
	return &sheet{make([]float64, len(sim.Grid.Dates)*variables*n), variables, n}
}

func (s *sheet) Len() int { return s.n }

func (s *sheet) State(date, variable int) []float64 {
	return s.data[(date*s.variables+variable)*s.n:][:s.n:s.n]
}

func (s *sheet) record(date int, b *mc.Block) {
	for variable, row := range b.State {
		vec.Copy(s.State(date, variable), row)
	}
}

// nest simulates margin periods from the states of some outer paths, its nodes. A book is valued on all dates at
// once, so the inner paths follow their node but for a group of periods that do not touch.
type nest struct {
	book     *booking.Book
	sim      *scenario.Simulation
	config   mc.Config
	quantile float64
	outer    *sheet
	groups   [][]int // of periods that do not touch
	// firstSteps holds the step that starts on each date, and scores the normal's quantiles, one for each inner path.
	firstSteps []int
	scores     []float64
}

func newNest(book *booking.Book, sim *scenario.Simulation, quantile float64, config mc.Config, nodes int) *nest {
	const fewestInner, fewestBeyond = 256, 2.5 // paths, and those past the quantile
	n := &nest{book: book, sim: sim, quantile: quantile, outer: newSheet(sim, nodes)}
	n.config = config.Fork(uint64(scenario.ForMargin))
	n.scores = make([]float64, int(max(fewestInner, math.Ceil(fewestBeyond/(1-quantile)))))
	for i := range n.scores {
		n.scores[i] = special.NormalQuantile((float64(i) + 0.5) / float64(len(n.scores)))
	}
	n.firstSteps = []int{0}
	for k, step := range sim.Stepper.Steps {
		if step.Observed {
			n.firstSteps = append(n.firstSteps, k+1)
		}
	}
	n.groups = disjointGroups(book.Periods)
	return n
}

// disjointGroups puts each period in the first group whose last one closes before it opens.
func disjointGroups(periods []valuation.Period) (groups [][]int) {
	for p, period := range periods {
		isFree := func(group []int) bool { return periods[group[len(group)-1]].Close < period.Open }
		free := slices.IndexFunc(groups, isFree)
		if free < 0 {
			free = len(groups)
			groups = append(groups, nil)
		}
		groups[free] = append(groups[free], p)
	}
	return groups
}

// walk moves a block between two dates, with the normals that it is given, and records it.
func (n *nest) walk(paths *sheet, b *mc.Block, from, to int, draw func(step mc.Step)) error {
	stepper := n.sim.Stepper
	advance := stepper.Advance
	stepper.Advance = func(k int, b *mc.Block) {
		draw(stepper.Steps[k])
		advance(k, b)
	}
	for date := from; date < to; date++ {
		for k := n.firstSteps[date]; k < n.firstSteps[date+1]; k++ {
			if err := stepper.Step(k, b); err != nil {
				return err
			}
		}
		paths.record(date+1, b)
	}
	return nil
}

// walkOuter simulates the nodes.
func (n *nest) walkOuter() error {
	// A part of the nodes is spread wider than the market, so that the splines know the far states too.
	const wider, share = 1.5, 4
	b := n.sim.Stepper.NewBlock(n.outer.n, mc.NewStream(n.config.Seed, 0))
	n.outer.record(0, b)
	return n.walk(n.outer, b, 0, len(n.sim.Grid.Dates)-1, func(mc.Step) {
		for _, z := range b.Normals {
			vec.Affine(z[:len(z)/share], z[:len(z)/share], wider, 0)
		}
	})
}

// quantiles returns, by period and side, each node's.
func (n *nest) quantiles(ctx context.Context) ([][2][]float64, error) {
	if err := n.walkOuter(); err != nil {
		return nil, err
	}
	all := make([][2][]float64, len(n.book.Periods))
	for p := range all {
		all[p] = [2][]float64{make([]float64, n.outer.n), make([]float64, n.outer.n)}
	}
	err := parallel.For(ctx, n.config.Workers, n.outer.n/nodesInTask, func(ctx context.Context, task int) error {
		if err := n.fillQuantiles(all, task); err != nil {
			return err
		}
		return ctx.Err()
	})
	return all, err
}

// nodesInTask is the number of nodes that share a stream of random numbers.
const nodesInTask = 16

// fillQuantiles sets those of one task's nodes.
func (n *nest) fillQuantiles(all [][2][]float64, task int) error {
	inner := newSheet(n.sim, len(n.scores))
	valued := scenario.NewBlock(n.sim)
	b := n.sim.Stepper.NewBlock(inner.n, mc.NewStream(n.config.Seed, uint64(1+task))) // stream 0 is the nodes' own
	for node := task * nodesInTask; node < (task+1)*nodesInTask; node++ {
		for _, group := range n.groups {
			if err := n.branch(inner, b, node, group); err != nil {
				return err
			}
			ledger := n.book.Value(valued.Load(inner))
			changes := valued.Scratch()
			for _, p := range group {
				valueChange(changes, ledger, p, valued)
				slices.Sort(changes)
				all[p][received][node] = n.read(changes, n.quantile)
				all[p][posted][node] = -n.read(changes, 1-n.quantile)
			}
		}
	}
	return nil
}

// branch fills the inner paths of a node. Over a period, the moves of the Brownian motions are a Latin hypercube.
func (n *nest) branch(inner *sheet, b *mc.Block, node int, group []int) error {
	for date := range n.sim.Grid.Dates {
		for variable := range b.State {
			vec.Fill(inner.State(date, variable), n.outer.State(date, variable)[node])
		}
	}

	// For each Brownian motion: its standard move over a period, and what is left of the move as the steps go by.
	moves, left := make([][]float64, len(b.Normals)), make([][]float64, len(b.Normals))
	for f := range moves {
		moves[f] = slices.Clone(n.scores)
		left[f] = make([]float64, inner.n)
		rand.New(b.Stream).Shuffle(inner.n, func(i, j int) { moves[f][i], moves[f][j] = moves[f][j], moves[f][i] })
	}
	for _, p := range group {
		open, closeOut := n.book.Dates[n.book.Periods[p].Open], n.book.Dates[n.book.Periods[p].Close]
		for variable, row := range b.State {
			vec.Copy(row, inner.State(open.Slot.Index, variable))
		}
		end := n.sim.Grid.Dates[closeOut.Slot.Index]
		for f := range left {
			vec.Affine(left[f], moves[f], math.Sqrt(closeOut.Time-open.Time), 0)
		}
		err := n.walk(inner, b, open.Slot.Index, closeOut.Slot.Index, func(step mc.Step) {
			// By the Brownian bridge, a step takes its share of the move that is left, and noise with the rest of its
			// variance.
			share := min(step.Length()/(end-step.From), 1)
			root := math.Sqrt(step.Length())
			for f, z := range b.Normals {
				vec.Affine(z, z, math.Sqrt(1-share), 0)
				vec.AddScaled(z, z, left[f], share/root)
				vec.AddScaled(left[f], left[f], z, -root)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// read returns a quantile of sorted changes, which is linear in the normal score between two of them.
func (n *nest) read(changes []float64, probability float64) float64 {
	score := special.NormalQuantile(probability)
	i, _ := slices.BinarySearch(n.scores, score)
	share := (score - n.scores[i-1]) / (n.scores[i] - n.scores[i-1])
	return changes[i-1] + share*(changes[i]-changes[i-1])
}
