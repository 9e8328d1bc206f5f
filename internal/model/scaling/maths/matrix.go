package maths

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
)

// matrix is numbers row after row. It is the bulk of several steps' inputs, so it is encoded in
// four bytes a number where that loses nothing.
type matrix []float64

// shorten rounds the numbers to what four bytes hold.
func (m matrix) shorten() {
	for i, x := range m {
		m[i] = float64(float32(x))
	}
}

// MarshalCBOR implements cbor.Marshaler.
func (m matrix) MarshalCBOR() ([]byte, error) {
	if len(m) == 0 || slices.ContainsFunc(m, func(x float64) bool { return float64(float32(x)) != x }) {
		return codec.Encode([]float64(m)), nil
	}
	packed := make([]byte, 0, 4*len(m))
	for _, x := range m {
		packed = binary.LittleEndian.AppendUint32(packed, math.Float32bits(float32(x)))
	}
	return codec.Encode(packed), nil
}

// UnmarshalCBOR implements cbor.Unmarshaler.
func (m *matrix) UnmarshalCBOR(data []byte) error {
	const byteString = 2 // the major type, in the first three bits
	if data[0]>>5 != byteString {
		return codec.Decode(data, (*[]float64)(m))
	}
	var packed []byte
	if err := codec.Decode(data, &packed); err != nil {
		return err
	}
	*m = make(matrix, len(packed)/4)
	for i := range *m {
		(*m)[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(packed[4*i:])))
	}
	return nil
}
