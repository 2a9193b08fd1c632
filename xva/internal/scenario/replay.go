package scenario

import (
	"context"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Replay is a sample of paths that is simulated afresh, piece by piece, whenever it is
// read. So its memory does not grow with its size.
type Replay struct {
	sim   *Simulation
	seed  uint64
	paths int

	piece piece
	block *Block
}

// NewReplay returns a sample that is independent of a run with the same seed.
func NewReplay(sim *Simulation, seed uint64, purpose Purpose, paths int) *Replay {
	forked := mc.Config{Seed: seed}.Fork(uint64(purpose))
	return &Replay{sim: sim, seed: forked.Seed, paths: paths, block: NewBlock(sim)}
}

// SetFit chooses the fit of the blocks that the sample returns.
func (r *Replay) SetFit(fit int) { r.block.SetFit(fit) }

// Len returns the number of paths.
func (r *Replay) Len() int { return r.paths }

// Pieces returns the number of pieces.
func (r *Replay) Pieces() int {
	size := 256 // as in a run
	if r.sim.Stepper.WholeBatch {
		size = 1024 // paths that depend on each other need company
	}
	return (r.paths + size - 1) / size
}

// Piece simulates one piece, and returns it with the index of its first path. The block is
// good until the next call.
func (r *Replay) Piece(ctx context.Context, index int) (b *Block, first int, err error) {
	start := func(index int) int { return int(int64(index) * int64(r.paths) / int64(r.Pieces())) }
	first = start(index)
	n := start(index+1) - first
	stepper := r.sim.Stepper
	r.piece.resize(len(r.sim.Grid.Dates), len(stepper.Initial), n)
	current := stepper.NewBlock(n, mc.NewStream(r.seed, uint64(index)))
	date := 0
	record := func() {
		for j, variable := range current.State {
			vec.Copy(r.piece.State(date, j), variable)
		}
		date++
	}
	record() // a job's dates start with today
	for k, step := range stepper.Steps {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		if err := stepper.Step(k, current); err != nil {
			return nil, 0, err
		}
		if step.Observed {
			record()
		}
	}
	return r.block.Load(&r.piece), first, nil
}

// piece is Paths in memory that is reused.
type piece struct {
	data         []float64 // by date, then variable, then path
	variables, n int
}

func (p *piece) resize(dates, variables, n int) {
	p.variables, p.n = variables, n
	size := dates * variables * n
	if size > len(p.data) {
		p.data = make([]float64, size)
	}
}

func (p *piece) Len() int { return p.n }

func (p *piece) State(date, variable int) []float64 {
	return p.data[(date*p.variables+variable)*p.n:][:p.n:p.n]
}
