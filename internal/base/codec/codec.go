// Package codec encodes job inputs and stored values. Equal values give equal
// bytes in every process, which gob does not promise, and NaN survives, which
// JSON does not allow. Fields are matched by name, so a later release may add some.
package codec

import (
	"encoding/binary"
	"math"

	"github.com/fxamacker/cbor/v2"
)

var (
	encoder = must(cbor.EncOptions{Sort: cbor.SortBytewiseLexical, Time: cbor.TimeRFC3339Nano}.EncMode())
	decoder = must(cbor.DecOptions{
		MaxArrayElements: math.MaxInt32, MaxMapPairs: math.MaxInt32, UTF8: cbor.UTF8DecodeInvalid,
	}.DecMode())
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Encode returns the exported fields of value as CBOR. It panics on a type that
// holds a function or a channel.
func Encode(value any) []byte { return must(encoder.Marshal(value)) }

// Decode reads what Encode wrote into the value that target points to.
func Decode(data []byte, target any) error {
	if err := checkWatched(data, target); err != nil {
		return err
	}
	return decoder.Unmarshal(data, target)
}

// DecodeFirst reads the first of several encoded values, and returns the others.
func DecodeFirst(data []byte, target any) (rest []byte, err error) {
	return decoder.UnmarshalFirst(data, target)
}

// FloatSize is the number of bytes that AppendFloats writes for each value.
const FloatSize = 8

// AppendFloats appends the values' bits, little-endian.
func AppendFloats(data []byte, values ...float64) []byte {
	for _, value := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(value))
	}
	return data
}

// Float returns value number index of what AppendFloats wrote.
func Float(data []byte, index int) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(data[FloatSize*index:]))
}

// Floats returns all that AppendFloats wrote.
func Floats(data []byte) []float64 {
	values := make([]float64, len(data)/FloatSize)
	for i := range values {
		values[i] = Float(data, i)
	}
	return values
}
