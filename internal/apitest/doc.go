// Package apitest holds tests of the whole exported API at once. They take a valid call, spoil one thing in its
// arguments at a time, and require an answer or an error: never a panic, a NaN or a hang.
package apitest
