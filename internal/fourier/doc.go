// Package fourier evaluates one-sided Fourier integrals at many points.
//
// The integrand is expanded once in Legendre polynomials, on panels that adapt to
// it, and each polynomial is integrated exactly against the oscillation, in the
// manner of Filon. So no point is too far out and no range is fixed in advance.
package fourier
