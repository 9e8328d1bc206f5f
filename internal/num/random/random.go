// Package random gives out random streams by key, so that what a task draws
// depends neither on where it runs nor on what ran before it.
package random

import (
	"crypto/sha256"
	"encoding/binary"
	"math/rand/v2"
)

// New returns the stream for one step of one chain, replicate or auction. The
// key is hashed, so keys that differ in any part give unrelated streams.
func New(seed uint64, purpose string, index, step int) *rand.Rand {
	key := make([]byte, 0, 64)
	key = binary.LittleEndian.AppendUint64(key, seed)
	key = binary.LittleEndian.AppendUint64(key, uint64(index))
	key = binary.LittleEndian.AppendUint64(key, uint64(step))
	digest := sha256.Sum256(append(key, purpose...))
	return rand.New(rand.NewPCG(binary.LittleEndian.Uint64(digest[:]), binary.LittleEndian.Uint64(digest[8:])))
}
