// Package special holds the special functions that gonum lacks, or does not
// compute accurately enough in the tails.
package special
