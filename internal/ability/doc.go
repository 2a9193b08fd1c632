// Package ability finds the optional methods that a user's type has of its own.
package ability
