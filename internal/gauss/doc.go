// Package gauss finds the variance of a forward price when rates are random, and everything is Gaussian.
package gauss
