// Package smile measures a simulation's errors in points of implied volatility, for the sweeps of the schemes.
package smile
