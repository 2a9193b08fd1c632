// Package build names what can change the last bits of a result.
package build
