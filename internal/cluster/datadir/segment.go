package datadir

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"slices"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// A segment is this line, the term and the commit's number, the state records,
// and the streams' tails. Each of the two lists is a count, then names and
// values, each after its length. Numbers are unsigned varints.
const segmentMagic = "lowbid segment 1\n"

var errSegmentFormat = errors.New("not a segment of format 1")

// encodeSegment includes term and commit so that no two writes make the same
// file: what a deposed coordinator deletes is never something its successor wrote.
func encodeSegment(term, commit int64, change task.Snapshot) []byte {
	data := make([]byte, 0, size(change.State)+size(change.Streams)+256)
	data = append(data, segmentMagic...)
	data = binary.AppendUvarint(data, uint64(term))
	data = binary.AppendUvarint(data, uint64(commit))
	for _, list := range []map[string][]byte{change.State, change.Streams} {
		data = binary.AppendUvarint(data, uint64(len(list)))
		for _, name := range slices.Sorted(maps.Keys(list)) {
			data = append(binary.AppendUvarint(data, uint64(len(name))), name...)
			data = append(binary.AppendUvarint(data, uint64(len(list[name]))), list[name]...)
		}
	}
	return data
}

// decodeSegment returns slices of data.
func decodeSegment(data []byte) (task.Snapshot, error) {
	data, ok := bytes.CutPrefix(data, []byte(segmentMagic))
	number := func() uint64 {
		value, length := binary.Uvarint(data)
		ok = ok && length > 0
		data = data[max(length, 0):]
		return value
	}
	field := func() []byte {
		length := number()
		if ok = ok && length <= uint64(len(data)); !ok {
			return nil
		}
		value := data[:length]
		data = data[length:]
		return value
	}
	list := func() map[string][]byte {
		entries := map[string][]byte{}
		for count := number(); ok && count > 0; count-- {
			name := string(field())
			entries[name] = field()
		}
		return entries
	}
	_, _ = number(), number()
	change := task.Snapshot{State: list(), Streams: list()}
	if !ok || len(data) > 0 {
		return task.Snapshot{}, errSegmentFormat
	}
	return change, nil
}
