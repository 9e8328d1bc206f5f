// Package runfolder keeps the files of one run. Every write is atomic, so a
// reader needs no lock, and a crash leaves each file old or new.
package runfolder

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/pkg/task"
)

const (
	// StudyFile holds a run's settings. A folder that has one holds a run.
	StudyFile = "study.toml"
	// stateDir holds what only the program reads.
	stateDir = "state"
	// inputDir is where a client in another language puts its data before the fit.
	inputDir = "input"
)

// Folder is a run's folder. Names within it are separated by slashes. It is safe for concurrent use.
type Folder struct {
	// Dir is what the user calls the folder. Its files are reached by Path.
	Dir string
	// copyDir, if not empty, is where a private copy lies. That needs no locks, and need not outlast a crash.
	copyDir string
	lock    *os.File
	shared  bool
	editing sync.Mutex

	mu       sync.Mutex
	releases []func() error
}

// Copy returns the folder that the user calls dir, of which path holds a private copy.
func Copy(dir, path string) *Folder { return &Folder{Dir: dir, copyDir: path} }

func (f *Folder) private() bool { return f.copyDir != "" }

// Sub returns a folder within this one, which may not exist yet.
func (f *Folder) Sub(name string) *Folder {
	sub := &Folder{Dir: filepath.Join(f.Dir, filepath.FromSlash(name))}
	if f.private() {
		sub.copyDir = f.Path(name)
	}
	return sub
}

// HoldsRun reports whether a run has been started in the folder.
func (f *Folder) HoldsRun() bool { return f.Has(StudyFile) && f.Has(stateDir) }

// Open opens an existing run for reading.
func Open(dir string) (*Folder, error) {
	f := &Folder{Dir: dir}
	if _, err := os.Stat(dir); err != nil {
		return nil, usage.Errorf("there is no folder %s; give the --out of an earlier fit", dir)
	}
	if !f.HoldsRun() {
		return nil, usage.Errorf("%s holds no run: it lacks %s or %s/; give the --out of an earlier fit", dir, StudyFile, stateDir)
	}
	return f, nil
}

// CheckVacant returns an error unless a new run may be made in dir. What is
// left of one that died before it wrote its study file is no obstacle.
func CheckVacant(dir string) error {
	f := &Folder{Dir: dir}
	entries, err := os.ReadDir(dir)
	entries = slices.DeleteFunc(entries, func(entry fs.DirEntry) bool { return entry.IsDir() && entry.Name() == inputDir })
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return usage.Errorf("cannot use %s as a run folder (%w); choose another --out", dir, err)
	case f.HoldsRun():
		return usage.Errorf("%s already holds a run; continue it with `resume`, or choose another --out", dir)
	case len(entries) > 1 || len(entries) == 1 && !f.Has(lockFile):
		return usage.Errorf("%s is not empty; choose a new or empty folder for --out", dir)
	}
	return nil
}

// Create makes a vacant folder for a new run, and locks it.
func Create(dir string) (*Folder, error) {
	if err := CheckVacant(dir); err != nil {
		return nil, err
	}
	f := &Folder{Dir: dir}
	if err := os.MkdirAll(f.Path(stateDir), 0o777); err != nil {
		return nil, usage.Errorf("cannot make the run folder (%w); choose another --out", err)
	}
	if err := f.Lock(); err != nil {
		return nil, err
	}
	// Another process may have been quicker.
	if err := CheckVacant(dir); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// Close releases the lock, if it is held, and the loaded steps.
func (f *Folder) Close() (err error) {
	for _, release := range f.releases {
		err = errors.Join(err, release())
	}
	if f.lock != nil && !f.shared {
		err = errors.Join(err, durable.RemoveAll(f.Path(scratchDir)))
	}
	if f.lock != nil {
		err = errors.Join(err, f.lock.Close())
	}
	f.lock, f.releases = nil, nil
	return err
}

// Path returns the path of a file in the folder.
func (f *Folder) Path(name string) string {
	return filepath.Join(cmp.Or(f.copyDir, f.Dir), filepath.FromSlash(name))
}

// Has reports whether a file exists.
func (f *Folder) Has(name string) bool {
	_, err := os.Stat(f.Path(name))
	return err == nil
}

// scratchDir holds files that are being written. The next sole writer clears it.
const scratchDir = stateDir + "/scratch"

// Write replaces a file by what write produces, once that is on the disk. A
// failure of the writer is kept and returned, so write need not check for it.
func (f *Folder) Write(name string, write func(io.Writer) error) error {
	if !filepath.IsLocal(name) {
		return fmt.Errorf("%q is no name for a file of a run", name)
	}
	target := f.Path(name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(target), 0o777), f.replace(target, write)); err != nil {
		return fmt.Errorf("writing %s: %w", target, err)
	}
	return nil
}

func (f *Folder) replace(target string, write func(io.Writer) error) error {
	file, err := f.newScratchFile()
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	buffered := bufio.NewWriterSize(file, 64<<10)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil && !f.private() {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	if err := durable.Replace(file.Name(), target); err != nil || f.private() {
		return err
	}
	return durable.SyncDir(filepath.Dir(target))
}

func (f *Folder) newScratchFile() (*os.File, error) {
	if err := os.MkdirAll(f.Path(scratchDir), 0o777); err != nil {
		return nil, err
	}
	return os.OpenFile(f.Path(scratchDir+"/"+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
}

// WriteBytes replaces a file by the given pieces.
func (f *Folder) WriteBytes(name string, pieces ...[]byte) error {
	return f.Write(name, func(w io.Writer) error {
		for _, piece := range pieces {
			if _, err := w.Write(piece); err != nil {
				return err
			}
		}
		return nil
	})
}

// StatePath returns the path of something that only the program reads.
func (f *Folder) StatePath(name string) string { return f.Path(stateDir + "/" + name) }

// HasValue reports whether Save has stored a value of that name.
func (f *Folder) HasValue(name string) bool { return f.Has(stateDir + "/" + name) }

// Save stores a value under a name, after a checksum.
func (f *Folder) Save(name string, value any) error {
	encoded := codec.Encode(value)
	sum := task.Sum(encoded)
	return f.WriteBytes(stateDir+"/"+name, sum[:], encoded)
}

// Load reads what Save stored, and reports whether there was anything.
func (f *Folder) Load(name string, target any) (bool, error) {
	stored, err := durable.ReadFile(f.StatePath(name))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	encoded := stored[min(len(stored), len(task.Hash{})):]
	if sum := task.Sum(encoded); !bytes.HasPrefix(stored, sum[:]) {
		return false, fmt.Errorf("%s is damaged; restore it from a copy, or fit %s again", f.StatePath(name), f.Path(StudyFile))
	}
	return true, codec.Decode(encoded, target)
}

// List returns the names stored in a directory of the state, sorted.
func (f *Folder) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(f.StatePath(dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var names []string
	for _, entry := range entries {
		// File managers leave hidden files behind.
		if entry.Name()[0] != '.' {
			names = append(names, dir+"/"+entry.Name())
		}
	}
	return names, err
}
