// Package parallel runs numbered tasks on several goroutines.
package parallel
