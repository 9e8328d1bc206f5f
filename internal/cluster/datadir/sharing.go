package datadir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

func (d Dir) clusterFile() string { return filepath.Join(d.root, "cluster-id") }

// Cluster returns the id of the cluster that owns the directory, or "".
func (d Dir) Cluster() (ID, error) {
	text, err := os.ReadFile(d.clusterFile())
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return ID(text), err
}

// Claim gives the directory a cluster id unless it has one, and returns the id.
// Coordinators that start together get the same.
func (d Dir) Claim() (ID, error) {
	if id, err := d.Cluster(); id != "" || err != nil {
		return id, err
	}
	err := writeFile(d.clusterFile(), []byte(NewID()), func(from, to string) error {
		if err := os.Link(from, to); err == nil || errors.Is(err, fs.ErrExist) {
			return nil
		}
		return os.Rename(from, to) // a file system without links
	})
	if err != nil {
		return "", err
	}
	return d.Cluster()
}

// HasJobs reports whether any job has a folder.
func (d Dir) HasJobs() (bool, error) {
	folders, err := os.ReadDir(d.jobs())
	return slices.ContainsFunc(folders, func(f os.DirEntry) bool { return isFolderID(f.Name()) }), err
}

// Mark leaves a file by which other coordinators can tell that they see this
// very directory, and not a copy.
func (d Dir) Mark(id ID) error {
	return writeFile(filepath.Join(d.marks(), string(id)), nil, os.Rename)
}

// Unmark removes a mark.
func (d Dir) Unmark(id ID) { _ = os.Remove(filepath.Join(d.marks(), string(id))) }

// Marked reports whether a mark is there.
func (d Dir) Marked(id ID) bool {
	_, err := os.Stat(filepath.Join(d.marks(), string(id)))
	return err == nil
}
