// Package stepsize chooses a scheme's default steps, so that options on each date of a grid are priced to within
// 0.1 points of volatility. A scheme gives a rule for one expiry, or lets a [Pilot] measure its error.
package stepsize
