// Package margin finds initial margin: a quantile of a book's change in value over each margin period, given the state.
//
// From the state of each of some hundreds of paths, it simulates the period many times, values the book, and reads
// off the quantile. Interpolation, or in several variables a spline, carries that to every state. Then fresh paths
// count how often it is exceeded on each date, and rescale it where that is wrong by more than noise.
package margin
