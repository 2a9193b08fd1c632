// Package draw makes exact random draws from the laws that the schemes need.
package draw
