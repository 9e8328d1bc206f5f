package mcmc

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
)

// retainedBytes bounds the draws that a job holds for its tests, unless leastRetained of
// each chain take more. Past that it tests every second turn's, then every fourth's, and so on.
var retainedBytes = 32 << 20

const leastRetained = 2000

// retained holds the records of every stride-th turn of one chain. In a turn each member makes one draw.
type retained struct {
	turnSize, stride int // turnSize is in bytes
	seen             int // bytes
	data             []byte
}

// add takes the next piece of the chain's stream, which may end anywhere.
func (r *retained) add(piece []byte) {
	for len(piece) > 0 {
		size := min(len(piece), r.turnSize-r.seen%r.turnSize)
		if r.seen/r.turnSize%r.stride == 0 {
			r.data = append(r.data, piece[:size]...)
		}
		r.seen, piece = r.seen+size, piece[size:]
	}
}

// thin raises the stride to a multiple of itself.
func (r *retained) thin(stride int) {
	if stride > r.stride {
		thinner := retained{turnSize: r.turnSize, stride: stride / r.stride}
		thinner.add(r.data)
		r.data, r.stride = thinner.data, stride
	}
}

// drawSize is the number of bytes in the record of a draw.
func (h *header) drawSize() int { return codec.FloatSize * (recordHeader + h.Dimension + len(h.Names)) }

// retainable is the most draws of each chain that are retained.
func (h *header) retainable() int {
	return max(retainedBytes/h.drawSize()/h.Settings.Chains, leastRetained, 8*h.Settings.members())
}

// strideFor depends on the number of draws alone, so an interruption does not change what is tested.
func (h *header) strideFor(draws int) int {
	stride := 1
	for draws/stride > h.retainable() {
		stride *= 2
	}
	return stride
}

// retainedRecords returns what is retained of the first draws of each chain, ordered byMember.
func (j *job) retainedRecords(draws int) [][]record {
	members := j.Settings.members()
	return mapped(j.retained, func(r *retained) []record {
		count := len(r.data) / j.drawSize()
		if turns := draws / members; draws < r.seen/j.drawSize() {
			if count = (turns + r.stride - 1) / r.stride * members; turns%r.stride == 0 {
				count += draws % members
			}
		}
		return byMember(readRecords(slices.Clip(r.data[:count*j.drawSize()]), j.Dimension, len(j.Names)), members)
	})
}
