// Package folder reads a book of dated flows, with its curves and its model, from a folder of CSV files.
// docs/input-formats.md describes them.
package folder
