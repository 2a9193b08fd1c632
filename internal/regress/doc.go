// Package regress estimates conditional values backwards in time, one date after
// another, on a sample of paths.
//
// Most of the noise in a later value comes from the market's next move, which a hedge
// would remove. So each regression also has hedge terms: the surprise in each of the
// market's variables, times a function of the state. Their conditional mean is zero,
// and what they leave is of the size of gamma. The fits of neighbouring dates then
// differ by little but the value's true change, as a margin period needs.
//
// A fit is a sum of sheets. A sheet is a cubic spline along one direction of the state,
// its lead, times a few smooth functions of up to three others, its companions.
package regress
