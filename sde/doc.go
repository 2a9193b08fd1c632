// Package sde holds simple diffusions as Monte Carlo processes.
package sde
