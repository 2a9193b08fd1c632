package apitest

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/cev/sabr"
	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/credit/rating"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/dates"
	"github.com/riskmc/riskmc/market/rates"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature"
	"github.com/riskmc/riskmc/quadrature/quantize"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/exact"
	"github.com/riskmc/riskmc/sde/index"
	"github.com/riskmc/riskmc/sde/stochvol"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/trade"
)

func of[T any]() reflect.Type { return reflect.TypeFor[T]() }

// foreignTypes fill the interfaces that the library takes from others, or that none of its own types implements.
var foreignTypes = []reflect.Type{of[mat.SymDense](), of[rand.PCG](), of[strings.Reader](), of[strings.Builder]()}

// exportedTypes are all but the interfaces.
var exportedTypes = []reflect.Type{
	of[cev.Calibration](), of[cev.Fit](), of[cev.Law](), of[cev.Model](), of[cev.NoncentralChiSquared](), of[cev.Scheme](),
	of[sabr.Law](), of[sabr.Model](),
	of[collocation.Conditional](), of[collocation.Errors](), of[collocation.Interval](), of[collocation.Lagrange](),
	of[collocation.Law](), of[collocation.Options](), of[collocation.Sampler](),
	of[bass.Exercise](), of[bass.Model](), of[bass.Period](), of[bass.PeriodError](), of[bass.Settings](),
	of[clv.Lagrange](), of[clv.Model](),
	of[credit.CDS](), of[credit.CDSFile](), of[credit.FlatHazard](), of[credit.Name](), of[credit.PiecewiseHazard](),
	of[credit.Settings](),
	of[rating.Change](), of[rating.Covariates](), of[rating.Firm](), of[rating.Fitted](), of[rating.Frailty](),
	of[rating.Group](), of[rating.History](), of[rating.Model](), of[rating.Move](), of[rating.Portfolio](), of[rating.Spec](),
	of[rating.Transition](),
	of[deform.BucketError](), of[deform.Buckets](), of[deform.Process](), of[deform.Target](),
	of[heston.BroadieKaya](), of[heston.CIR](), of[heston.Calibration](), of[heston.Collocation](), of[heston.Euler](),
	of[heston.Fit](), of[heston.Fix](), of[heston.Milstein](), of[heston.Model](), of[heston.PoissonConditioning](),
	of[heston.QE](), of[heston.Quantized](), of[heston.Rule](), of[heston.TG](),
	of[lsmc.Bermudan](), of[lsmc.Diagnostics](), of[lsmc.Exercise](), of[lsmc.Family](), of[lsmc.Policy](), of[lsmc.Polynomial](),
	of[lsmc.Regression](), of[lsmc.Spline](), of[lsmc.Strategy](),
	of[market.BoundError](), of[market.Chain](), of[market.Family](), of[market.FittedSurface](), of[market.FlatForward](),
	of[market.FlatRate](), of[market.LeftOut](), of[market.Misfit](), of[market.Miss](), of[market.Option](), of[market.Quote](),
	of[market.QuoteFile](), of[market.Reason](), of[market.Slice](), of[market.Source](), of[market.Style](),
	of[market.SurfaceSettings](), of[market.Warning](), of[market.WarningKind](),
	of[dates.Calendars](), of[dates.DayCount](), of[dates.Period](), of[dates.Roll](), of[dates.Schedule](), of[dates.Stub](),
	of[dates.Tenor](),
	of[rates.Curves](), of[rates.Period](), of[rates.Quote](), of[rates.Settings](), of[rates.Swap](), of[rates.Swaption](),
	of[rates.Terms](), of[rates.VolType](),
	of[mc.Asian](), of[mc.Block](), of[mc.Config](), of[mc.Controls](), of[mc.Dynamics](), of[mc.Estimate](), of[mc.European](),
	of[mc.Experiment](), of[mc.GivenDrift](), of[mc.Joint](), of[mc.LeastSquares](), of[mc.LevelStats](), of[mc.Levels](),
	of[mc.MultilevelResult](), of[mc.Parameter](), of[mc.Part](), of[mc.Paths](), of[mc.PayoffFunc](), of[mc.Quantile](),
	of[mc.RateMoments](), of[mc.RobbinsMonro](), of[mc.Romberg](), of[mc.Sampling](), of[mc.Shard](), of[mc.Step](),
	of[mc.Stepper](), of[mc.Stream](), of[mc.TimeGrid](), of[mc.VarianceDynamics](),
	of[quadrature.OrderError](), of[quadrature.Rule](),
	of[quantize.Hybrid](), of[quantize.Product](), of[quantize.Quantizer](),
	of[sde.Black](), of[sde.BlackCalibration](), of[sde.BlackFitSettings](), of[sde.Coefficient](), of[sde.Diffusion](),
	of[sde.HullWhite](), of[sde.LGM](), of[sde.PiecewiseBlack](), of[sde.PiecewiseHullWhite](), of[sde.RateCalibration](),
	of[sde.Scheme](),
	of[exact.Asian](), of[exact.Diffusion](), of[exact.Estimator](), of[exact.Method](),
	of[index.Calibration](), of[index.ConstantCorrelation](), of[index.Fit](), of[index.Model](), of[index.Stock](),
	of[index.WorstOf](),
	of[stochvol.Coupling](), of[stochvol.Func](), of[stochvol.Model](), of[stochvol.OU](), of[stochvol.Pair](),
	of[stochvol.Scheme](),
	of[xva.Adjustments](), of[xva.Asset](), of[xva.Bump](), of[xva.Claims](), of[xva.Collateral](), of[xva.Correlation](),
	of[xva.Currency](), of[xva.Exercise](), of[xva.Exposure](), of[xva.Factor](), of[xva.Flow](), of[xva.FlowRule](),
	of[xva.Funding](), of[xva.FundingCurves](), of[xva.Index](), of[xva.InitialMargin](), of[xva.Input](), of[xva.InputKind](),
	of[xva.Job](), of[xva.Market](), of[xva.Method](), of[xva.NettingSet](), of[xva.Observable](), of[xva.Peak](),
	of[xva.Peaks](), of[xva.Regression](), of[xva.Result](), of[xva.Risk](), of[xva.RiskSettings](), of[xva.RiskShard](),
	of[xva.Scenario](), of[xva.Sensitivity](), of[xva.Shard](), of[xva.Terms](), of[xva.Timing](), of[xva.TradeError](),
	of[xva.Warning](), of[xva.WarningKind](), of[xva.WrongWay](),
	of[claim.Caplet](), of[claim.Cash](), of[claim.Coupon](), of[claim.Delivery](), of[claim.European](), of[claim.Exercise](),
	of[claim.Right](), of[claim.Settlement](),
	of[trade.Asian](), of[trade.Bermudan](), of[trade.Book](), of[trade.Call](), of[trade.Cap](), of[trade.DatedSwap](),
	of[trade.DatedSwaption](), of[trade.FXForward](), of[trade.FXOption](), of[trade.Fixing](), of[trade.Forward](),
	of[trade.Index](), of[trade.Leg](), of[trade.Money](), of[trade.Put](), of[trade.Record](), of[trade.Swap](),
	of[trade.Swaption](),
}

func TestEveryExportedTypeIsListed(t *testing.T) {
	err := filepath.WalkDir("../..", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && slices.Contains([]string{"internal", "examples", "benchmarks", ".git"}, entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		ast.Inspect(file, func(node ast.Node) bool {
			spec, isType := node.(*ast.TypeSpec)
			if !isType || !spec.Name.IsExported() || spec.Assign.IsValid() {
				return true
			}
			_, isInterface := spec.Type.(*ast.InterfaceType)
			name := file.Name.Name + "." + spec.Name.Name
			if !isInterface && !slices.ContainsFunc(exportedTypes, func(t reflect.Type) bool { return t.String() == name }) {
				t.Errorf("exportedTypes lacks %s", name)
			}
			return true
		})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
