package solve

import (
	"errors"
	"math"
	"testing"

	"github.com/riskmc/riskmc/internal/check"
)

func TestRoot(t *testing.T) {
	inf := math.Inf(1)
	for name, c := range map[string]struct {
		f        func(float64) float64
		lo, want float64
	}{
		"smooth":   {func(x float64) float64 { return x*x*x - 2 }, -inf, math.Cbrt(2)},
		"negative": {func(x float64) float64 { return math.Exp(x) - 1e-30 }, -inf, math.Log(1e-30)},
		"tiny":     {func(x float64) float64 { return math.Sqrt(x) - 1e-140 }, 0, 1e-280},
		"huge":     {func(x float64) float64 { return x - 1e200 }, 0, 1e200},
		"jump":     {func(x float64) float64 { return math.Floor(x) - 6.5 }, 0, 7},
		"at bound": {func(x float64) float64 { return x + 1 }, 0, 0},
	} {
		calls := 0
		got, err := Root(func(x float64) float64 { calls++; return c.f(x) }, 1, 1, c.lo, inf)
		if err != nil || math.Abs(got-c.want) > 1e-15*math.Abs(c.want) || calls > 250 {
			t.Errorf("%s: %v, %v after %d calls; want %v", name, got, err, calls, c.want)
		}
	}
	for _, value := range []float64{-1, math.NaN()} {
		if _, err := Root(func(float64) float64 { return value }, 0, 1, -inf, inf); !errors.Is(err, check.ErrNumerical) {
			t.Errorf("constant %v: error %v", value, err)
		}
	}
}

func TestNormalRevealsRank(t *testing.T) {
	columns := [][]float64{{1, 1, 1}, {0, 1e8, 2e8}, {2, 3, 4}, {0, 0, 0}}
	y := []float64{5, 7, 9}
	gram, rhs := make([]float64, 16), make([]float64, 4)
	Accumulate(gram, rhs, columns, y)
	x, rank := Normal(gram, rhs)
	if rank != 2 {
		t.Errorf("rank %d, want 2", rank)
	}
	for i := range y {
		if got := x[0]*columns[0][i] + x[1]*columns[1][i] + x[2]*columns[2][i]; math.Abs(got-y[i]) > 1e-12 {
			t.Errorf("row %d: %v, want %v", i, got, y[i])
		}
	}
}

func TestMinimizeRosenbrock(t *testing.T) {
	problem := LeastSquares{Size: 2, Residuals: func(r, x []float64) error {
		r[0], r[1] = 10*(x[1]-x[0]*x[0]), 1-x[0]
		return nil
	}}
	for _, bound := range []float64{2, 0.5} {
		problem.Lower, problem.Upper = []float64{-5, -5}, []float64{bound, 5}
		m, err := problem.Minimize(t.Context(), []float64{-1.2, 1})
		want := min(bound, 1)
		if err != nil || !m.Converged || math.Hypot(m.X[0]-want, m.X[1]-want*want) > 1e-6 {
			t.Errorf("x ≤ %v: %+v, %v", bound, m, err)
		}
	}
}
