package xva

import (
	"cmp"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/opaque"
)

// Regression says how to value trades that have neither claims nor a formula that the job's
// models can use. Its zero value works.
//
// Going back one date at a time, the next date's value less a hedge is regressed on the state
// of the assets that the flows read. With no margin period, the run then corrects each exposure,
// to first order, by the residual: the path's own later flows less their fitted value. So an
// error in the fit reaches the CVA only at second order. PFE, and any exposure with a margin
// period or a balance under a minimum transfer, rest on the fitted values alone.
type Regression struct {
	// Basis is nil for cubic splines, in directions that the sample chooses. Any other is
	// fitted to the same hedged values.
	Basis lsmc.Basis
	// Paths is the number of paths to fit on. Zero means from 32,768 to 131,072, more for a
	// longer run, whatever the size of the job.
	Paths int
	// Always values every trade by regression, even one that has claims or a formula.
	Always bool
}

const (
	// The fewest paths keep a margined CVA within about 1%. Past the most, the error of the
	// splines themselves is the larger.
	fewestFitPaths, mostFitPaths = 1 << 15, 1 << 17
	// runPathsPerFitPath keeps a long run's fit to a small share of its time.
	runPathsPerFitPath = 8
	// maxFitPaths limits Regression.Paths, of which a fit holds some dozens of rows.
	maxFitPaths = 1 << 24
)

func (r Regression) validate() error {
	return check.Within("xva: Regression.Paths", cmp.Or(r.Paths, fewestFitPaths), 2, maxFitPaths)
}

func (r Regression) settings(config mc.Config) opaque.Settings {
	paths := cmp.Or(config.Paths, mc.DefaultPaths) / runPathsPerFitPath
	paths = min(max(paths, fewestFitPaths), mostFitPaths)
	return opaque.Settings{Basis: r.Basis, Paths: cmp.Or(r.Paths, paths), Seed: config.Seed, Workers: config.Workers}
}
