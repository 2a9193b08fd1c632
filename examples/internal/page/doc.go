// Package page lays out the commands' reports: labelled lines, and tables whose numbers
// are aligned right and have only the digits that mean something.
package page
