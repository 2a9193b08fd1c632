package collocation_test

import (
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/testkit"
)

func TestAToleranceRefusesAQuantileThatIsNotTheCDFs(t *testing.T) {
	law := collocation.Law{CDF: distuv.UnitNormal.CDF, Quantile: distuv.Normal{Mu: 0.1, Sigma: 1}.Quantile}
	_, err := collocation.New(law, collocation.Options{Tolerance: 1e-6})
	testkit.Invalid(t, err, "the CDF at the Quantile")
}
