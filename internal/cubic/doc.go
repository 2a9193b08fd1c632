// Package cubic holds piecewise cubic functions that are fast to evaluate in bulk.
package cubic
