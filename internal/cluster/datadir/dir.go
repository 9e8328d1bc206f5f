// Package datadir keeps the bulk of jobs where all coordinators reach it: in a
// shared directory, or in a bucket. etcd cannot fence a file, so files are immutable
// and named by their content: they are stored first, and count only once a record
// names them. Every key is made of random or hashed hexadecimal digits, never of a
// name that a client chose.
//
//	cluster-id         ties the directory to one etcd
//	coordinators/MARK  shows that two coordinators see the same directory
//	jobs/FOLDER/HASH   an input, an attachment or a segment of checkpoints
package datadir

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// storage holds files by keys with slashes. A key that ends in one is a folder. Once
// a call returns, its effect is durable and every coordinator sees it.
type storage interface {
	fmt.Stringer
	makeFolder(key string) error
	// put makes a file appear whole or not at all. create does not replace one.
	put(ctx context.Context, key string, data []byte) error
	create(ctx context.Context, key string, data []byte) error
	// get returns an error that matches fs.ErrNotExist for a missing file.
	get(ctx context.Context, key string) ([]byte, error)
	// list returns the files at any depth below a folder, and perhaps folders.
	list(ctx context.Context, folder string) ([]string, error)
	// remove deletes a file, or a folder with its files, if it exists.
	remove(ctx context.Context, key string) error
}

const (
	jobsKey    = "jobs/"
	marksKey   = "coordinators/"
	clusterKey = "cluster-id"
	// parallelRequests hides the latency of a bucket.
	parallelRequests = 16
)

// Dir is a data directory.
type Dir struct {
	storage
	ctx context.Context
}

// Open opens a directory, which it creates if need be, or s3://BUCKET/PREFIX. For
// a bucket, an empty endpoint is the one that the environment names.
func Open(location, endpoint string) (d Dir, err error) {
	d.ctx = context.Background()
	if IsBucket(location) {
		d.storage, err = openBucket(location, endpoint)
	} else {
		d.storage, err = openDisk(location)
	}
	return d, err
}

// Within returns the directory with ctx as the bound on its waits.
func (d Dir) Within(ctx context.Context) Dir { return Dir{d.storage, ctx} }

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
type Folder struct {
	dir Dir
	key string
}

// Folder returns an existing folder.
func (d Dir) Folder(id ID) Folder { return Folder{d, jobsKey + string(id) + "/"} }

// NewFolder makes an empty folder.
func (d Dir) NewFolder() (ID, error) {
	id := NewID()
	return id, d.makeFolder(d.Folder(id).key)
}

// Write stores data durably and returns its name.
func (f Folder) Write(data []byte) (ID, error) {
	name := NameOf(data)
	return name, f.dir.put(f.dir.ctx, f.key+string(name), data)
}

// Read returns a file after checking it against its name.
func (f Folder) Read(name ID) ([]byte, error) {
	data, err := f.dir.get(f.dir.ctx, f.key+string(name))
	if err == nil && NameOf(data) != name {
		return nil, fmt.Errorf("%s/%s%s is damaged: its content does not match its name; restore it from a backup",
			f.dir, f.key, name)
	}
	return data, err
}

// Discard deletes files that no record names. Leftovers sees to any that stay.
func (f Folder) Discard(names []ID) {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = f.key + string(name)
	}
	_ = f.dir.Delete(keys)
}

// Remove deletes the folder.
func (f Folder) Remove() error { return f.dir.remove(f.dir.ctx, f.key) }

// Delete removes what Leftovers listed.
func (d Dir) Delete(keys []string) error {
	return inParallel(len(keys), func(i int) error { return d.remove(d.ctx, keys[i]) })
}

func inParallel(count int, request func(i int) error) error {
	var group errgroup.Group
	group.SetLimit(parallelRequests)
	for i := range count {
		group.Go(func() error { return request(i) })
	}
	return group.Wait()
}

// Leftovers lists the folders and files that crashes left behind: those that
// are not in kept, which gives each folder's files.
func (d Dir) Leftovers(kept map[ID][]ID) ([]string, error) {
	keys, err := d.list(d.ctx, jobsKey)
	var leftovers []string
	for _, key := range keys {
		folder, file, ours := splitKey(key)
		switch names, known := kept[folder]; {
		case !known && ours:
			leftovers = append(leftovers, d.Folder(folder).key)
		case known && file != "" && !slices.Contains(names, file):
			leftovers = append(leftovers, key)
		}
	}
	slices.Sort(leftovers)
	return slices.Compact(leftovers), err
}

// splitKey also tells our folders from whatever else a user keeps beside them.
func splitKey(key string) (folder, file ID, ours bool) {
	first, rest, inFolder := strings.Cut(strings.TrimPrefix(key, jobsKey), "/")
	return ID(first), ID(rest), inFolder && len(first) == len(NewID()) && new(ID).UnmarshalText([]byte(first)) == nil
}
