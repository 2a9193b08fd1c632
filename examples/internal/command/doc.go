// Package command holds what examples/cva and examples/book share: the flags of a run and of its collateral, the run
// itself, and the common parts of their reports.
package command
