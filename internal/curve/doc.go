// Package curve interpolates the curves of rates, forwards and default.
package curve
