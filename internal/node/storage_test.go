package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/testkit/buckettest"
	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// storage is an empty data directory.
type storage struct {
	options CoordinatorOptions
	// fail makes writes fail, or work again.
	fail func(failing bool)
}

func (s storage) with(etcd Etcd) CoordinatorOptions {
	s.options.Etcd, s.options.EtcdDir = etcd, ""
	return s.options
}

func (s storage) open(t *testing.T) datadir.Dir {
	dir, err := datadir.Open(s.options.DataDir, s.options.S3Endpoint)
	must(t, err)
	return dir
}

func newBucket(t testing.TB) (CoordinatorOptions, *buckettest.Server) {
	server := buckettest.Start(t)
	return CoordinatorOptions{DataDir: "s3://" + buckettest.Name + "/ours", S3Endpoint: server.URL, EtcdDir: t.TempDir()}, server
}

// onEachStorage holds a directory and a bucket to the same test.
func onEachStorage(t *testing.T, test func(*testing.T, storage)) {
	t.Parallel()
	t.Run("directory", func(t *testing.T) {
		t.Parallel()
		dir := t.TempDir()
		test(t, storage{CoordinatorOptions{DataDir: dir}, func(failing bool) {
			from, to := filepath.Join(dir, "aside"), filepath.Join(dir, "jobs")
			if failing {
				from, to = to, from
			}
			_ = os.Rename(from, to)
		}})
	})
	t.Run("bucket", func(t *testing.T) {
		t.Parallel()
		options, server := newBucket(t)
		test(t, storage{options, func(failing bool) {
			if server.Inject(nil); failing {
				server.Inject(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
					buckettest.Refuse(w, http.StatusForbidden, "QuotaExceeded")
				})
			}
		}})
	})
}

func TestAFailedWriteStopsEvenAJobThatIgnoresIt(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s storage) {
		address, _ := startCoordinator(t, s.options)
		c := dial(t, at(address))
		appendByte := func(ctx context.Context, host task.Host, b byte) error {
			return host.Commit(ctx, task.Snapshot{Streams: map[string][]byte{"s": {b}}})
		}
		startScript(t, c, "job", func(ctx context.Context, host task.Host) error {
			if saved, err := host.Restore(ctx); err != nil || len(saved.Streams) > 0 {
				return errors.Join(err, appendByte(ctx, host, 2))
			}
			_ = appendByte(ctx, host, 1)
			s.fail(true)
			_ = appendByte(ctx, host, 2)
			s.fail(false)
			_ = appendByte(ctx, host, 3) // would leave a gap
			return nil
		})
		requireText(t, awaitPhase(t, c, "job", Failed).Error, "cannot save a checkpoint")
		must(t, c.Resubmit(t.Context(), "job", nil))
		awaitPhase(t, c, "job", Done)
		if saved, err := c.Snapshot(t.Context(), "job"); err != nil || !slices.Equal(saved.Streams["s"], []byte{1, 2}) {
			t.Errorf("saved %v, %v", saved, err)
		}
	})
}

func TestALargeSnapshotGoesUpAndDownInPieces(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s storage) {
		address, _ := startCoordinator(t, s.options)
		c, streams := dial(t, at(address)), map[string][]byte{}
		for i, name := range []string{"a", "b"} {
			streams[name] = make([]byte, 5<<20)
			_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(streams[name])
		}
		job := Job{ID: "job", Kind: testjob.Kind, Settings: []byte("{}"), Snapshot: task.Snapshot{Streams: streams}}
		must(t, errors.Join(c.Submit(t.Context(), job), c.Submit(t.Context(), job)))
		saved, err := c.Snapshot(t.Context(), "job")
		if err != nil || !bytes.Equal(saved.Streams["a"], streams["a"]) || !bytes.Equal(saved.Streams["b"], streams["b"]) {
			t.Errorf("the streams came back changed: %v", err)
		}
	})
}

func TestTwoEmbeddedEtcdsCannotShareABucket(t *testing.T) {
	t.Parallel()
	options, _ := newBucket(t)
	startCoordinator(t, options)
	options.EtcdDir, options.Listen = t.TempDir(), "127.0.0.1:0"
	requireText(t, fmt.Sprint(options.Serve(t.Context(), quiet)), "one --etcd")
}
