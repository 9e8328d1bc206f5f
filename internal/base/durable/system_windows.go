package durable

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// An open file can be replaced if its readers allowed that (FILE_SHARE_DELETE) and
// the rename has POSIX semantics. os.Root does both; os.Open and os.Rename do neither.

// Open opens a file for reading, in a way that does not hold up its replacement.
func Open(path string) (file *os.File, err error) {
	err = whileInUse(func() error {
		if file, err = os.OpenInRoot(filepath.Dir(path), filepath.Base(path)); err != nil {
			file, err = os.Open(path) // it may be a link to elsewhere
		}
		return err
	}, inUse, patience)
	return file, err
}

func rename(from, to string) error {
	if renameInRoot(from, to) == nil {
		return nil
	}
	return os.Rename(from, to)
}

func renameInRoot(from, to string) error {
	dir := filepath.Dir(to)
	source, err := filepath.Rel(dir, from)
	for err == nil && !filepath.IsLocal(source) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		source, err = filepath.Rel(dir, from)
	}
	if err != nil {
		return err
	}
	target, err := filepath.Rel(dir, to)
	if err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	return root.Rename(source, target)
}

func inUse(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED) ||
		errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}
