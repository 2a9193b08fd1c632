// Package check validates parameters and defines the errors that all packages
// share. The root package exports them.
package check
