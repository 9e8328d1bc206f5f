package runfolder

import (
	"archive/tar"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// A run travels to a cluster and back as a tar archive. Its entries have a name and
// a size alone, so the same files always give the same bytes.

// Files lists the files that make up the run and any runs within it, in lexical order.
// It leaves out hidden files, links, a client's raw data, and the state that belongs to this machine.
func (f *Folder) Files() (names []string, err error) {
	err = fs.WalkDir(os.DirFS(f.Path(".")), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case staysHere(name) && entry.IsDir():
			return fs.SkipDir
		case !staysHere(name) && entry.Type().IsRegular():
			names = append(names, name)
		}
		return nil
	})
	return names, err
}

// LocalPrefix starts the names of stored values that never travel.
const LocalPrefix = "cluster"

func staysHere(name string) bool {
	dir, base := path.Split(name)
	return name == inputDir || strings.HasPrefix(base, ".") || path.Base(dir) == stateDir &&
		(strings.HasPrefix(base, LocalPrefix) || base == "lock" || base == "locks" || base == "scratch")
}

// Sums returns the digest of each of the named files.
func (f *Folder) Sums(names []string) (map[string]task.Hash, error) {
	sums := map[string]task.Hash{}
	for _, name := range names {
		sum := sha256.New()
		if err := f.copyFile(name, sum, func(int64) error { return nil }); err != nil {
			return nil, err
		}
		sums[name] = task.Hash(sum.Sum(nil))
	}
	return sums, nil
}

// Pack writes an archive of the named files.
func (f *Folder) Pack(w io.Writer, names []string) error {
	archive := tar.NewWriter(w)
	for _, name := range names {
		err := f.copyFile(name, archive, func(size int64) error {
			return archive.WriteHeader(&tar.Header{Typeflag: tar.TypeReg, Name: name, Size: size, Mode: 0o644})
		})
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

func (f *Folder) copyFile(name string, to io.Writer, announce func(size int64) error) error {
	file, err := durable.Open(f.Path(name))
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err == nil {
		err = announce(info.Size())
	}
	if err == nil {
		_, err = io.Copy(to, file)
	}
	return err
}

// Unpack writes those of an archive's files that are wanted.
func (f *Folder) Unpack(r io.Reader, wanted func(name string) bool) error {
	archive := tar.NewReader(r)
	for {
		entry, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the run's archive is damaged: %w", err)
		}
		if !wanted(entry.Name) {
			continue
		}
		// Write refuses a name that leads out of the folder.
		if err := f.Write(entry.Name, func(w io.Writer) error {
			_, err := io.Copy(w, archive)
			return err
		}); err != nil {
			return err
		}
	}
}

// Delete removes a file, if it is there.
func (f *Folder) Delete(name string) error {
	if !filepath.IsLocal(name) {
		return fmt.Errorf("%q is no name for a file of a run", name)
	}
	if err := os.Remove(f.Path(name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
