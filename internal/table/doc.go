// Package table reads delimited text files as people save them. It detects what
// a file marks, and refuses what is ambiguous. The rules are in
// docs/input-formats.md.
package table
