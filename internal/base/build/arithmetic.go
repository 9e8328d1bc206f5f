package build

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
	"sync"
)

// Arithmetic returns a fingerprint of this process's floating-point results.
// It differs between processors with and without fused multiply-add, between
// compilers that fuse x*y+z and those that do not, and between math libraries.
func Arithmetic() string { return arithmetic() }

var arithmetic = sync.OnceValue(func() string {
	var bits []byte
	for i := range 2048 {
		unit := (float64(i) + 0.5) / 2049
		wide := float64(unit*60) - 30
		logGamma, _ := math.Lgamma(unit * 50)
		for _, value := range []float64{
			multiplyAdd(unit, wide, 1/unit),
			math.Exp(wide), math.Exp2(wide), math.Expm1(unit), math.Pow(unit, wide),
			math.Log(unit), math.Log2(unit), math.Log1p(unit), logGamma, math.Gamma(unit * 9),
			math.Erf(wide / 8), math.Erfc(wide / 2), math.Erfinv(unit),
			math.Sin(wide), math.Cos(wide), math.Atan(wide), math.Tanh(wide / 8),
			math.Hypot(unit, wide), math.Cbrt(wide),
		} {
			bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(value))
		}
	}
	digest := sha256.Sum256(bits)
	return hex.EncodeToString(digest[:8])
})

//go:noinline
func multiplyAdd(x, y, z float64) float64 { return x*y + z }
