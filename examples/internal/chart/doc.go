// Package chart draws the line charts of the examples.
package chart
