package mc

// A Diffusion is a process that states its equation. Package xva then finds its
// conditional values by solving backwards in time, with no regression.
//
// A type that embeds a Diffusion does not count as one, since it may simulate
// something else.
type Diffusion interface {
	Process
	// Dynamics validates the model, and describes it from today to a horizon. An error that matches
	// errors.ErrUnsupported says that this one cannot be described, so it is regressed.
	Dynamics(horizon float64) (Dynamics, error)
}

// Dynamics describes a level X that follows dX = Vol(X)·√v dW from 1.
type Dynamics struct {
	Vol func(level float64) float64
	// Expect, if not nil, takes the place of Vol, for a model in one variable that has a better way than a backward
	// solve. It replaces a function of the level at one time by its conditional expectation at an earlier one. The
	// function is given by its values at some increasing levels. The times are within the horizon.
	Expect func(values, levels []float64, from, to float64)
	// Map, if not nil, says that X is a kernel, and state variable 1. The level is then a function of X that does not
	// fall, and Map returns it for a time. The function's dst may be its x. Calls still prices the level.
	Map func(t float64) (func(dst, x []float64), error)
	// Variance describes v, which is then the last state variable. Nil means v = 1.
	Variance *VarianceDynamics
	// Clock, if not nil, makes the equation run on another time, which is Clock(t) at time t.
	// It starts at 0 and does not fall. That gives a volatility a term structure.
	Clock func(t float64) float64
	// Low and High are levels that paths pass with a probability of about 1e-8 or
	// less. Low may be 0.
	Low, High float64
	// Deviation is the usual size of log X at the horizon.
	Deviation float64
	// Calls, if not nil, returns E[max(X(expiry) − strike, 0)] for each strike. It
	// gives today's values, and checks the backward solution.
	Calls func(expiry float64, strikes []float64) ([]float64, error)
}

// VarianceDynamics describes a variance that follows dv = Drift(v) dt + Vol(v) dZ,
// and is never negative.
type VarianceDynamics struct {
	Initial    float64
	Drift, Vol func(variance float64) float64
	// Correlation is between Z and the level's W.
	Correlation float64
	// Mean is that of v up to the horizon. High is a variance that paths pass with a
	// probability of about 1e-8 or less.
	Mean, High float64
}

// A Gaussian is a lognormal level, or the factor of a GaussianRate, whose volatility is known today. Package xva values
// options on such levels in closed form, under random rates too.
//
// A type that embeds a Gaussian does not count as one.
type Gaussian interface {
	Process
	// VolAt returns the volatility at a time. The model must be valid.
	VolAt(t float64) float64
	// Breaks returns the increasing times at which it jumps. Between them, that of a level is constant.
	Breaks() []float64
}

// A GaussianRate is a model of the short rate with one Gaussian factor x, which
// starts at 0 and reverts to it. Its state is (exp(−I − Var I/2), x), where I is the
// integral of x from today. Package xva values swaps and swaptions under it with no
// regression.
//
// A type that embeds a GaussianRate does not count as one.
type GaussianRate interface {
	Process
	// Moments describes the factor's move between two times, for 0 ≤ from ≤ to.
	Moments(from, to float64) RateMoments
}

// RateMoments is the joint normal law of a factor x at the end of a period and of
// its integral I over the period, given the factor x₀ at the start.
type RateMoments struct {
	// The mean of x is Decay·x₀, and that of I is Duration·x₀.
	Decay, Duration float64
	// Variance is that of x, and Covariance that of x and I.
	Variance, Covariance, IntegralVariance float64
}

// A Parametric process names the parameters in which package xva reports sensitivities. Those of a Gaussian are
// the pieces of its volatility, in order, and on each piece the volatility is in proportion to its parameter.
//
// A type that embeds a Parametric does not count as one.
type Parametric interface {
	Process
	Parameters() []Parameter
	// WithParameter returns the process with another value for the parameter that has an index.
	WithParameter(index int, value float64) Process
}

// Parameter is one of a Parametric's.
type Parameter struct {
	Name string
	// Time is the end of a piece of a term structure, and otherwise 0.
	Time, Value float64
}
