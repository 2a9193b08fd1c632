// Package perstep shares a scheme's constants among steps of one length.
package perstep
