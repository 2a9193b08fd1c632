//go:build !amd64 || purego

package vec

func best() ISA { return Go }
