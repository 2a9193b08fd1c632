// Package solve holds the library's root finder and its least-squares solvers.
package solve
