// Package exact simulates dX = a(X) dt + dW with no time steps and no bias, by
// Beskos, Papaspiliopoulos and Roberts's rejection algorithm or by unbiased Poisson
// estimators. [Asian] applies them to continuous Asian options.
//
// Any smooth diffusion in one variable takes this form under Lamperti's transform.
// The methods draw a random number of points on each path, so they are scalar, and
// far slower than a scheme on the vector kernels.
//
// M. Sbai, Modélisation de la dépendance et simulation de processus en finance,
// thesis, Université Paris-Est (2009), chapter 1.
package exact
