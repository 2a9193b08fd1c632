//go:build !amd64 || amd64.v3

package vec

import "runtime"

// Fused reports whether multiply-adds are rounded once.
const Fused = runtime.GOARCH != "wasm"
