// Package mc is the Monte Carlo engine: random streams, time grids, the Process
// and Payoff interfaces, and estimates with standard errors.
//
// Paths move in blocks of a few hundred, with one slice for each state variable,
// so an interface call costs once a block and the loops inside can be vectorised.
//
// Blocks belong to batches. A batch's random numbers depend only on the seed and
// the batch's number, and batches merge in a fixed order. So a result does not
// depend on the number of workers, nor, on amd64, on the vector instructions in
// use. Standard errors are taken across batches, which keeps them honest when
// the paths within a batch depend on each other. Memory does not grow with the
// number of paths.
//
// [Run] is the main call. Variance reductions are fields of its [Config]. [Compare]
// takes a difference on common random numbers, [Multilevel] reaches a requested
// error, and [RunShard] with [Merge] splits a run across machines.
package mc
