// Command modelfree compares the ways to a CVA that agrees with the smile: exact
// simulation, Bass's martingale, sample deformation and collocating local volatility.
//
// It plots smiles, densities, and the error of the CVA against the number of paths,
// on a synthetic CEV market. Given -quotes and -date, it uses that chain instead,
// and counts the quotes that each method reprices.
package main

import (
	"context"
	"flag"
	"log"

	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

var ctx = context.Background()

type method struct {
	name    string
	process mc.Process
}

// deformed returns a model's own paths, deformed to its own law.
func deformed(model clv.Kernel) method {
	return method{"deformed", deform.Process{Base: model, Market: model}}
}

// collocated returns CLV on a Gaussian kernel.
func collocated(surface market.Surface) method {
	return method{"CLV", clv.Model{Market: surface, Kernel: sde.Black{Vol: 0.25}}}
}

func main() {
	quotes := flag.String("quotes", "", "CSV `file` of option quotes")
	date := flag.String("date", "", "their valuation date, `YYYY-MM-DD`")
	seeds := flag.Int("seeds", 20, "runs behind each error")
	save := demo.Plot("modelfree.png")
	var panels []chart.Panel
	switch {
	case *seeds < 2:
		log.Fatal("-seeds must be at least 2")
	case *quotes != "":
		panels = chainPanels(*quotes, *date, *seeds)
	default:
		panels = syntheticPanels(*seeds)
	}
	save(panels...)
}
