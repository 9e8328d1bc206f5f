// Package datadir keeps the bulk of jobs in the directory that coordinators
// share. etcd cannot fence a file, so files are immutable and named by their
// content: they reach the disk first, and count only once a record names them.
// Every path is made of random or hashed hexadecimal digits, never of a name
// that a client chose.
package datadir

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// Dir is a data directory.
type Dir struct{ root string }

// Open creates the directory if need be.
func Open(root string) (Dir, error) {
	d := Dir{root}
	return d, errors.Join(os.MkdirAll(d.jobs(), 0o700), os.MkdirAll(d.marks(), 0o700))
}

func (d Dir) String() string { return d.root }

func (d Dir) jobs() string  { return filepath.Join(d.root, "jobs") }
func (d Dir) marks() string { return filepath.Join(d.root, "coordinators") }

// Etcd returns the place of an embedded etcd's files.
func (d Dir) Etcd() string { return filepath.Join(d.root, "etcd") }

// ID is a random or hashed name in hexadecimal. Decoding checks that, so a
// record cannot point outside the directory.
type ID string

// UnmarshalText accepts hexadecimal digits only.
func (id *ID) UnmarshalText(text []byte) error {
	if _, err := hex.DecodeString(string(text)); err != nil || len(text) == 0 {
		return fmt.Errorf("%q is not the name of a file", text)
	}
	*id = ID(text)
	return nil
}

// NewID returns a name that nothing else has.
func NewID() ID {
	var random [12]byte
	_, _ = rand.Read(random[:]) // never fails
	return ID(hex.EncodeToString(random[:]))
}

// NameOf returns the name under which data is stored.
func NameOf(data []byte) ID {
	sum := task.Sum(data)
	return ID(hex.EncodeToString(sum[:]))
}

// Folder holds the files of one job.
type Folder struct{ path string }

// Folder returns an existing folder.
func (d Dir) Folder(id ID) Folder { return Folder{filepath.Join(d.jobs(), string(id))} }

// NewFolder makes an empty folder.
func (d Dir) NewFolder() (ID, error) {
	id := NewID()
	if err := os.Mkdir(d.Folder(id).path, 0o700); err != nil {
		return "", err
	}
	return id, SyncDir(d.jobs())
}

// Write stores data durably and returns its name.
func (f Folder) Write(data []byte) (ID, error) {
	name := NameOf(data)
	return name, writeFile(filepath.Join(f.path, string(name)), data, os.Rename)
}

// Read returns a file after checking it against its name.
func (f Folder) Read(name ID) ([]byte, error) {
	path := filepath.Join(f.path, string(name))
	data, err := os.ReadFile(path)
	if err == nil && NameOf(data) != name {
		return nil, fmt.Errorf("%s is damaged: its content does not match its name; restore it from a backup", path)
	}
	return data, err
}

// Discard deletes files that no record names. Leftovers sees to any that stay.
func (f Folder) Discard(names []ID) {
	for _, name := range names {
		_ = os.Remove(filepath.Join(f.path, string(name)))
	}
}

// Remove deletes the folder.
func (f Folder) Remove() error { return os.RemoveAll(f.path) }

// Leftovers lists the folders and files that crashes left behind: those that
// are not in kept, which gives each folder's files.
func (d Dir) Leftovers(kept map[ID][]ID) ([]string, error) {
	folders, err := os.ReadDir(d.jobs())
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, folder := range folders {
		path := filepath.Join(d.jobs(), folder.Name())
		names, known := kept[ID(folder.Name())]
		if !known {
			if isFolderID(folder.Name()) {
				paths = append(paths, path)
			}
			continue
		}
		files, err := os.ReadDir(path)
		if err != nil {
			return nil, err
		}
		named := map[ID]bool{}
		for _, name := range names {
			named[name] = true
		}
		for _, file := range files {
			if !named[ID(file.Name())] {
				paths = append(paths, filepath.Join(path, file.Name()))
			}
		}
	}
	return paths, nil
}

// isFolderID tells our folders from whatever else a user keeps beside them.
func isFolderID(name string) bool {
	return len(name) == len(NewID()) && new(ID).UnmarshalText([]byte(name)) == nil
}

// writeFile makes path appear whole or not at all, by rename or by link.
func writeFile(path string, data []byte, publish func(from, to string) error) error {
	file, err := os.CreateTemp(filepath.Dir(path), "partial-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(data)
	if err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	if err := publish(file.Name(), path); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// SyncDir makes the entries of a directory durable.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot open a directory for writing
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	// Some network file systems commit at once and refuse the call.
	if err := dir.Sync(); err != nil && !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil
}
