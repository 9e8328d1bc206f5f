package datadir

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/lowbid-project/lowbid/internal/base/durable"
)

// disk is storage in the directory that it names.
type disk string

func openDisk(root string) (disk, error) {
	d := disk(root)
	return d, errors.Join(os.MkdirAll(d.path(jobsKey), 0o700), os.MkdirAll(d.path(marksKey), 0o700))
}

func (d disk) String() string { return string(d) }

func (d disk) path(key string) string { return filepath.Join(string(d), filepath.FromSlash(key)) }

func (d disk) makeFolder(key string) error {
	if err := os.Mkdir(d.path(key), 0o700); err != nil {
		return err
	}
	return durable.SyncDir(filepath.Dir(d.path(key)))
}

func (d disk) put(_ context.Context, key string, data []byte) error {
	return writeFile(d.path(key), data, durable.Replace)
}

func (d disk) create(_ context.Context, key string, data []byte) error {
	return writeFile(d.path(key), data, func(from, to string) error {
		if err := os.Link(from, to); err == nil || errors.Is(err, fs.ErrExist) {
			return nil
		}
		return os.Rename(from, to) // a file system without links
	})
}

func (d disk) get(_ context.Context, key string) ([]byte, error) {
	return durable.ReadFile(d.path(key))
}

func (d disk) list(ctx context.Context, folder string) ([]string, error) {
	entries, err := os.ReadDir(d.path(folder))
	if err != nil {
		return nil, err
	}
	var keys []string
	for _, entry := range entries {
		key := folder + entry.Name()
		if !entry.IsDir() {
			keys = append(keys, key)
			continue
		}
		// A folder that has just been removed, or a user's own, may be unreadable.
		inside, _ := d.list(ctx, key+"/")
		keys = append(append(keys, key+"/"), inside...)
	}
	return keys, nil
}

func (d disk) remove(_ context.Context, key string) error { return durable.RemoveAll(d.path(key)) }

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
	return durable.SyncDir(filepath.Dir(path))
}
