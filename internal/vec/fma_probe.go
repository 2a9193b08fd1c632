//go:build amd64 && !amd64.v3

package vec

import "golang.org/x/sys/cpu"

// Fused reports whether multiply-adds are rounded once.
var Fused = cpu.X86.HasFMA
