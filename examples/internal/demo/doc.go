// Package demo holds what the small example programs share.
package demo
