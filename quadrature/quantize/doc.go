// Package quantize replaces the normal law, and Brownian motion, by the finite
// sets of points and paths that are nearest to them in mean square.
//
// An expectation is then a weighted sum. For Brownian motion its error falls only
// like 1/log N, and convex payoffs come out too low; [Romberg], [KLinear] and
// [SKLinear] remove much of that. [Hybrid] quantizes the price's Brownian motion
// and simulates the rest, as Ksouri's report on the Heston model (2007) proposes.
package quantize
