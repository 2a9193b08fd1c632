// Package booking turns a netting set's trades into positions that can be valued.
//
// A trade that describes itself as claims is netted by risk factor: its linear claims go to
// package linear, and its options to package option. If the job's models give no way to value
// one of its claims, or it has none, it goes to package opaque as flows.
//
// Claims of one currency are valued in it, as if it were the job's own, and converted once they are netted.
//
// A [Book] is made in three stages. [New] nets the trades and solves the lattices; [Book.Plan]
// follows once the simulation's dates are fixed; and [Book.Fit] runs the regressions.
package booking
