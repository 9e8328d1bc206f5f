package simd

import "golang.org/x/sys/cpu"

// Level is a set of vector instructions.
type Level string

// The levels, of which the first needs none.
const (
	Go     Level = "go"
	AVX2   Level = "avx2"
	AVX512 Level = "avx512"
)

var (
	levels = supported()
	best   = levels[len(levels)-1]
)

// These steer the generated code. GODEBUG=cpu.avx512f=off,cpu.avx2=off clears them.
var (
	UsesAVX2   = best == AVX2
	UsesAVX512 = best == AVX512
)

func use(level Level) { UsesAVX2, UsesAVX512 = level == AVX2, level == AVX512 }

func supported() []Level {
	all := []Level{Go}
	if cpu.X86.HasAVX2 {
		all = append(all, AVX2)
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL {
		all = append(all, AVX512)
	}
	return all
}

// EachLevel switches to each level that this processor has in turn, and ends at
// the best. It is for tests and benchmarks in which no other kernel is running.
func EachLevel(yield func(Level) bool) {
	defer use(best)
	for _, level := range levels {
		if use(level); !yield(level) {
			return
		}
	}
}

// Reproducible reports whether Go gives the vector code's bits. A build for
// GOAMD64=v3 fuses products with sums, but then the vector code always runs.
var Reproducible = multiplyAdd(1+0x1p-30, 1-0x1p-30, -1) == 0

//go:noinline
func multiplyAdd(x, y, z float64) float64 { return x*y + z }
