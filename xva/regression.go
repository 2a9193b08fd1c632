package xva

import (
	"cmp"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/booking"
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
//
// Four independent fits take turns over the batches, so that standard errors include their noise.
// A fifth, of another design, checks them: see [PoorFit].
type Regression struct {
	// Basis is nil for cubic splines, in directions that the sample chooses. Any other is
	// fitted to the same hedged values.
	Basis lsmc.Basis
	// Paths is the number of paths of each fit. Zero means from 16,384 to 131,072, more for a
	// longer run, whatever the size of the job.
	Paths int
	// Always values every trade by regression, even one that has claims or a formula.
	Always bool
}

const (
	// independentFits is the fewest that give a usable estimate of their own noise.
	independentFits = 4
	// The fewest paths keep a margined CVA within about 1%, and half as many do for one that the
	// residual corrects. Past the most, the error of the splines themselves is the larger.
	fewestFitPaths, mostFitPaths = 1 << 15, 1 << 17
	// runPathsPerFitPath keeps a long run's fits to a small share of its time.
	runPathsPerFitPath = 32
	// maxFitPaths limits Regression.Paths, of which a fit holds some dozens of rows.
	maxFitPaths = 1 << 24
)

func (r Regression) validate() error {
	return check.Within("xva: Regression.Paths", cmp.Or(r.Paths, fewestFitPaths), 2, maxFitPaths)
}

// isWeak reports whether the user has asked for less than the default, which then checks it.
// Otherwise the check is a fit on a quarter of the paths.
func (r Regression) isWeak() bool {
	return r.Basis != nil || r.Paths != 0 && r.Paths < fewestFitPaths/2
}

// tolerance returns the share by which a figure may differ from that of the checking fit. A fit on a
// quarter of the paths has two to four times the error.
func (r Regression) tolerance() float64 {
	if r.isWeak() {
		return 0.025
	}
	return 0.04
}

// settings returns the design of each of a book's fits.
func (r Regression) settings(config mc.Config, p *portfolio, book *booking.Book) opaque.Settings {
	// Many short steps leave less noise than a few long ones.
	const manyDates = 100
	fewest := fewestFitPaths
	isCorrected := !book.Lags() && !book.Terms.Remembers && len(p.job.PFE) == 0
	if isCorrected || len(book.Dates) > manyDates {
		fewest /= 2
	}
	settings := opaque.Settings{Seed: config.Seed, Workers: config.Workers}
	if p.rigor == roughFits {
		settings.Fits = []opaque.Design{{Paths: fewest / 4}}
		return settings
	}
	runPaths := cmp.Or(config.Paths, mc.DefaultPaths)
	usual := min(max(runPaths/runPathsPerFitPath, fewest), mostFitPaths)
	own := opaque.Design{Basis: r.Basis, Paths: cmp.Or(r.Paths, usual)}
	settings.Fits = slices.Repeat([]opaque.Design{own}, independentFits)

	// The checking fit comes last; see isWeak.
	switch {
	case p.rigor == checkedFits && r.isWeak():
		settings.Fits = append(settings.Fits, opaque.Design{Paths: usual})
	case p.rigor == checkedFits:
		settings.Fits = append(settings.Fits, opaque.Design{Paths: own.Paths / 4})
	}
	return settings
}
