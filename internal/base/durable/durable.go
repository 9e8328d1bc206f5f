// Package durable replaces files so that a crash, or a reader, sees each old or new.
package durable

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"
)

// patience is how long Replace waits for another program to close a file.
const patience = 10 * time.Second

// Replace renames from to to, which may exist and be open for reading.
func Replace(from, to string) error {
	return whileInUse(func() error { return rename(from, to) }, inUse, patience)
}

// RemoveAll is os.RemoveAll. That uses a Windows call which Wine lacks, so there it goes on file by file.
func RemoveAll(path string) error {
	err := os.RemoveAll(path)
	if err == nil || runtime.GOOS != "windows" {
		return err
	}
	var found []string
	// The walk follows no link.
	err = filepath.WalkDir(path, func(name string, _ fs.DirEntry, err error) error {
		found = append(found, name)
		return err
	})
	for _, name := range slices.Backward(found) {
		err = errors.Join(err, os.Remove(name))
	}
	return err
}

// whileInUse repeats an operation that Windows refuses while a reader, a virus
// scanner or an indexer has the file open.
func whileInUse(operation func() error, inUse func(error) bool, patience time.Duration) error {
	deadline := time.Now().Add(patience)
	for pause := time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := operation()
		if err == nil || !inUse(err) {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%w; if another program has the file open, close it there and resume", err)
		}
		time.Sleep(pause)
	}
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

// ReadFile is os.ReadFile by way of Open.
func ReadFile(path string) ([]byte, error) {
	file, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	data := make([]byte, info.Size())
	_, err = io.ReadFull(file, data)
	return data, err
}
