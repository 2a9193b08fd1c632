// Package arena lends scratch slices, so that hot loops allocate nothing.
package arena
