package runfolder

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Step is what a run keeps of one job.
type Step struct {
	Kind     string
	Input    task.Hash
	Settings []byte
	Done     bool
	Snapshot task.Snapshot `cbor:"-"`
}

// stepHeader begins a step's file. The streams follow as they are, so that they
// can be read in place.
type stepHeader struct {
	Step    Step
	State   map[string][]byte
	Streams []streamHeader
}

type streamHeader struct {
	Name string
	Size int
	Sum  task.Hash
}

func stepFile(name string) string { return stateDir + "/steps/" + name }

// SaveStep stores a job's snapshot.
func (f *Folder) SaveStep(name string, step Step) error {
	header, pieces := stepHeader{Step: step, State: step.Snapshot.State}, [][]byte{nil, nil}
	for _, stream := range slices.Sorted(maps.Keys(step.Snapshot.Streams)) {
		data := step.Snapshot.Streams[stream]
		header.Streams, pieces = append(header.Streams, streamHeader{stream, len(data), task.Sum(data)}), append(pieces, data)
	}
	pieces[1] = codec.Encode(header)
	sum := task.Sum(pieces[1])
	pieces[0] = sum[:]
	return f.WriteBytes(stepFile(name), pieces...)
}

// LoadStep returns a stored step, or nil. Its streams are mapped from the disk,
// so they take no memory of the process's own. They are valid until Close.
func (f *Folder) LoadStep(name string) (*Step, error) {
	file, err := os.Open(f.Path(stepFile(name)))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	damaged := fmt.Errorf("%s is damaged; restore it from a copy, or delete it and `resume` to compute it again", file.Name())
	if info.Size() <= int64(len(task.Hash{})) {
		return nil, damaged
	}
	data, release, err := mapFile(file, int(info.Size()))
	if err != nil {
		return nil, err
	}
	f.releases = append(f.releases, release)
	sum, data := task.Hash(data), data[len(task.Hash{}):]
	var header stepHeader
	rest, err := codec.DecodeFirst(data, &header)
	if err != nil || task.Sum(data[:len(data)-len(rest)]) != sum {
		return nil, damaged
	}
	header.Step.Snapshot = task.Snapshot{State: header.State, Streams: map[string][]byte{}}
	for _, stream := range header.Streams {
		if stream.Size > len(rest) || task.Sum(rest[:stream.Size]) != stream.Sum {
			return nil, damaged
		}
		header.Step.Snapshot.Streams[stream.Name], rest = rest[:stream.Size:stream.Size], rest[stream.Size:]
	}
	return &header.Step, nil
}
