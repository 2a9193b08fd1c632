// Package benchmarks times the library, through its public API, on the jobs of
// the programs in peers. The script compare.sh runs both and prints the ratios.
package benchmarks
