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
	// so that days of checkpoints take few files.
	mergeCount = 16
	mergeBytes = 16 << 20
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
	streams := map[string][]byte{}
	state, err := f.Replay(checkpoint, func(stream string, piece []byte) error {
		streams[stream] = append(streams[stream], piece...)
		return nil
	})
	return task.Snapshot{State: state, Streams: streams}, err
}

// Replay gives visit the streams of a checkpoint piece by piece, and returns its state. visit may be nil.
// It holds one segment at a time, or as many small ones as a merge would.
func (f Folder) Replay(checkpoint Checkpoint, visit func(stream string, piece []byte) error) (map[string][]byte, error) {
	if visit == nil {
		visit = func(string, []byte) error { return nil }
	}
	var whole task.Snapshot
	for rest := checkpoint.Segments; len(rest) > 0; {
		count := 1
		for bytes := rest[0].Size; count < len(rest) && bytes+rest[count].Size <= mergeBytes; count++ {
			bytes += rest[count].Size
		}
		changes, err := f.readSegments(rest[:count])
		if err != nil {
			return nil, err
		}
		for _, change := range changes {
			Merge(&whole, task.Snapshot{State: change.State})
			for stream, piece := range change.Streams {
				if err := visit(stream, piece); err != nil {
					return nil, err
				}
			}
		}
		rest = rest[count:]
	}
	Merge(&whole, task.Snapshot{State: checkpoint.State})
	return whole.State, nil
}

func (f Folder) readSegments(segments []Segment) ([]task.Snapshot, error) {
	changes := make([]task.Snapshot, len(segments))
	return changes, inParallel(len(segments), func(i int) error {
		data, err := f.Read(segments[i].Name)
		if err != nil {
			return err
		}
		if changes[i], err = decodeSegment(data); err != nil {
			return fmt.Errorf("segment %s in %s/%s: %w", segments[i].Name, f.dir, f.key, err)
		}
		return nil
	})
}

// Size returns the bytes in the checkpoint's files.
func (c Checkpoint) Size() (bytes int64) {
	for _, segment := range c.Segments {
		bytes += int64(segment.Size)
	}
	return bytes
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
