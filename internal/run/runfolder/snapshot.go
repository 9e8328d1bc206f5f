package runfolder

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/durable"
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

// SaveStep stores a job's snapshot, whose streams are in a spool.
func (f *Folder) SaveStep(name string, step Step, streams *Spool) error {
	header := stepHeader{Step: step, State: step.Snapshot.State, Streams: streams.headers()}
	encoded := codec.Encode(header)
	sum := task.Sum(encoded)
	parts := []io.Reader{bytes.NewReader(sum[:]), bytes.NewReader(encoded)}
	for _, stream := range header.Streams {
		parts = append(parts, streams.Reader(stream.Name))
	}
	return f.Write(stepFile(name), func(w io.Writer) error {
		_, err := io.Copy(w, io.MultiReader(parts...))
		return err
	})
}

// HasStep reports whether any of a step is stored.
func (f *Folder) HasStep(name string) bool { return f.Has(stepFile(name)) }

// LoadStep returns a stored step, or nil. Its streams are mapped from the disk,
// so they take no memory of the process's own. They are valid until Close.
func (f *Folder) LoadStep(name string) (*Step, error) {
	file, err := durable.Open(f.Path(stepFile(name)))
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
	f.mu.Lock()
	f.releases = append(f.releases, release)
	f.mu.Unlock()
	sum, data := task.Hash(data), data[len(task.Hash{}):]
	var header stepHeader
	rest, err := codec.DecodeFirst(data, &header)
	if err != nil || task.Sum(data[:len(data)-len(rest)]) != sum {
		return nil, damaged
	}
	header.Step.Snapshot = task.Snapshot{State: header.State, Streams: map[string][]byte{}}
	for _, stream := range header.Streams {
		// Reading the file, and not its map, keeps the pages out of this process.
		sum := sha256.New()
		_, err := io.Copy(sum, io.NewSectionReader(file, info.Size()-int64(len(rest)), int64(stream.Size)))
		if err != nil || stream.Size > len(rest) || task.Hash(sum.Sum(nil)) != stream.Sum {
			return nil, damaged
		}
		header.Step.Snapshot.Streams[stream.Name], rest = rest[:stream.Size:stream.Size], rest[stream.Size:]
	}
	return &header.Step, nil
}
