package datadir

import (
	"fmt"
	"maps"
	"slices"

	"github.com/lowbid-project/lowbid/pkg/task"
)

const (
	// State records live in etcd while they are this small in all.
	maxInlineState = 128 << 10
	// Segments of one level are merged when there are this many, up to a size,
	// so that days of checkpoints take a few dozen files.
	mergeCount = 16
	mergeBytes = 64 << 20
)

// Checkpoint is the small part of what a job has committed. It is immutable.
type Checkpoint struct {
	// Count is the number of commits.
	Count int64 `json:"count"`
	// State overrides any records of the same names in the segments.
	State    map[string][]byte `json:"state,omitempty"`
	Segments []Segment         `json:"segments,omitempty"`
}

// Segment names a file with the changes of one or more commits.
type Segment struct {
	Name ID  `json:"name"`
	Size int `json:"size"`
	// Level is how often its content has been merged.
	Level int `json:"level,omitempty"`
}

// Append writes a change to the disk, and returns the checkpoint that includes
// it, with the files to Discard once that checkpoint is stored. term numbers
// the coordinator's time as leader.
func (f Folder) Append(last Checkpoint, term int64, change task.Snapshot) (next Checkpoint, obsolete []ID, err error) {
	next = Checkpoint{Count: last.Count + 1, State: map[string][]byte{}, Segments: slices.Clone(last.Segments)}
	maps.Copy(next.State, last.State)
	for name, record := range change.State {
		next.State[name] = slices.Clone(record)
	}
	bulk := task.Snapshot{Streams: change.Streams}
	if size(next.State) > maxInlineState {
		bulk.State, next.State = next.State, nil
	}
	if len(bulk.State)+len(bulk.Streams) == 0 {
		return next, nil, nil
	}
	kept, level := mergeable(next.Segments, size(bulk.State)+size(bulk.Streams))
	if merged := next.Segments[kept:]; len(merged) > 0 {
		older, err := f.Load(Checkpoint{Segments: merged})
		if err != nil {
			return Checkpoint{}, nil, err
		}
		Merge(&older, bulk)
		bulk, obsolete = older, Checkpoint{Segments: merged}.Files()
	}
	data := encodeSegment(term, next.Count, bulk)
	name, err := f.Write(data)
	if err != nil {
		return Checkpoint{}, nil, err
	}
	next.Segments = append(next.Segments[:kept], Segment{Name: name, Size: len(data), Level: level})
	return next, obsolete, nil
}

// mergeable carries like a counter in base mergeCount: it returns how many
// segments stay as they are when one is added, and the new one's level.
func mergeable(segments []Segment, bytes int) (kept, level int) {
	kept = len(segments)
	for kept >= mergeCount-1 {
		for _, segment := range segments[kept-(mergeCount-1) : kept] {
			if bytes += segment.Size; segment.Level != level || bytes > mergeBytes {
				return kept, level
			}
		}
		kept, level = kept-(mergeCount-1), level+1
	}
	return kept, level
}

// Load returns everything committed up to a checkpoint, in memory of its own.
func (f Folder) Load(checkpoint Checkpoint) (task.Snapshot, error) {
	var whole task.Snapshot
	for _, segment := range checkpoint.Segments {
		data, err := f.Read(segment.Name)
		if err != nil {
			return task.Snapshot{}, err
		}
		change, err := decodeSegment(data)
		if err != nil {
			return task.Snapshot{}, fmt.Errorf("segment %s in %s: %w", segment.Name, f.path, err)
		}
		Merge(&whole, change)
	}
	Merge(&whole, task.Snapshot{State: checkpoint.State})
	return whole, nil
}

// Files lists the files that the checkpoint needs.
func (c Checkpoint) Files() []ID {
	names := make([]ID, len(c.Segments))
	for i, segment := range c.Segments {
		names[i] = segment.Name
	}
	return names
}

// Merge applies a copy of change to a snapshot, which may be the zero value.
func Merge(into *task.Snapshot, change task.Snapshot) {
	if into.State == nil {
		*into = task.Snapshot{State: map[string][]byte{}, Streams: map[string][]byte{}}
	}
	for name, record := range change.State {
		into.State[name] = slices.Clone(record)
	}
	for name, tail := range change.Streams {
		into.Streams[name] = append(into.Streams[name], tail...)
	}
}

func size(records map[string][]byte) int {
	total := 0
	for name, data := range records {
		total += len(name) + len(data)
	}
	return total
}
