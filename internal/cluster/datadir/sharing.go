package datadir

import (
	"errors"
	"io/fs"
	"slices"
)

// Cluster returns the id of the cluster that owns the directory, or "".
func (d Dir) Cluster() (ID, error) {
	text, err := d.get(d.ctx, clusterKey)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return ID(text), err
}

// Claim gives the directory a cluster id unless it has one, and returns the id.
// Coordinators that start together get the same.
func (d Dir) Claim(proposed ID) (ID, error) {
	if id, err := d.Cluster(); id != "" || err != nil {
		return id, err
	}
	if err := d.create(d.ctx, clusterKey, []byte(proposed)); err != nil {
		return "", err
	}
	return d.Cluster()
}

// HasJobs reports whether any job has a folder.
func (d Dir) HasJobs() (bool, error) {
	keys, err := d.list(d.ctx, jobsKey)
	return slices.ContainsFunc(keys, func(key string) bool {
		_, _, ours := splitKey(key)
		return ours
	}), err
}

// Mark leaves a file by which other coordinators can tell that they see this
// very directory, and not a copy.
func (d Dir) Mark(id ID) error { return d.put(d.ctx, marksKey+string(id), nil) }

// Unmark removes a mark.
func (d Dir) Unmark(id ID) { _ = d.remove(d.ctx, marksKey+string(id)) }

// Marked reports whether a mark is there.
func (d Dir) Marked(id ID) (bool, error) {
	_, err := d.get(d.ctx, marksKey+string(id))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}
