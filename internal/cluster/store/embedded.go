package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/client/pkg/v3/fileutil"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	"go.etcd.io/etcd/server/v3/etcdserver/api/v3client"
	"go.etcd.io/etcd/server/v3/storage/backend"
	"go.etcd.io/etcd/server/v3/storage/wal"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/lowbid-project/lowbid/internal/base/durable"
)

// ErrLocked reports an embedded etcd that another process has open.
var ErrLocked = errors.New("in use by another lowbid process")

// compactEvery is how many writes an embedded etcd keeps in its history, on the
// disk and in memory. Nothing reads that history.
const compactEvery = 100

func init() {
	wal.SegmentSizeBytes = 2 << 20 // etcd would reserve 64 MB, twice
	// etcd would map more than its quota at once, which a limit on address space
	// forbids. This holds only while the quota is left at its default.
	backend.InitialMmapSize = 16 << 20
}

type embedded struct {
	server *embed.Etcd
	lock   *fileutil.LockedFile
	writes atomic.Int64
}

// Embed starts an etcd in this process, with no listener.
func Embed(ctx context.Context, dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	// etcd would wait for its own lock in silence.
	lock, err := fileutil.TryLockFile(filepath.Join(dir, "lock"), os.O_WRONLY|os.O_CREATE, 0o600)
	if errors.Is(err, fileutil.ErrLocked) {
		return nil, fmt.Errorf("%s is %w", dir, ErrLocked)
	} else if err != nil {
		return nil, err
	}
	server, err := startEtcd(ctx, dir)
	if err != nil {
		_ = lock.Close()
		return nil, fmt.Errorf("cannot start the embedded etcd in %s: %w", dir, err)
	}
	// The lock rules out a rival, so a lease need only outlast a stall, and any
	// that exist belong to the dead.
	s := &Store{
		client: v3client.New(server.Server), prefix: DefaultPrefix, leaseTime: time.Hour,
		embedded: &embedded{server: server, lock: lock},
	}
	if err := s.revokeAll(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func startEtcd(ctx context.Context, dir string) (*embed.Etcd, error) {
	// An etcd killed during its first start may never start again. It holds
	// nothing yet, so it is thrown away.
	member, unfinished := filepath.Join(dir, "member"), filepath.Join(dir, "first-start")
	if !fileutil.Exist(member) {
		if err := os.WriteFile(unfinished, nil, 0o600); err != nil {
			return nil, err
		}
	} else if fileutil.Exist(unfinished) {
		if err := durable.RemoveAll(member); err != nil {
			return nil, err
		}
	}
	server, err := embed.StartEtcd(etcdConfig(dir))
	if err != nil {
		return nil, err
	}
	select {
	case <-server.Server.ReadyNotify():
		if err = os.Remove(unfinished); errors.Is(err, fs.ErrNotExist) {
			err = nil
		} else if err == nil {
			err = durable.SyncDir(dir)
		}
	case <-server.Server.StopNotify():
		err = errors.New("it stopped")
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		server.Server.HardStop()
		server.Close()
		return nil, err
	}
	return server, nil
}

func etcdConfig(dir string) *embed.Config {
	config := embed.NewConfig()
	config.Dir = dir
	config.ListenPeerUrls, config.ListenClientUrls, config.AdvertiseClientUrls = nil, nil, nil
	config.TickMs, config.ElectionMs = 10, 100
	config.SnapshotCount, config.SnapshotCatchUpEntries = compactEvery, 10
	config.MaxSnapFiles, config.MaxWalFiles = 2, 2
	last := lastWords{dir}
	config.ZapLoggerBuilder = embed.NewZapLoggerBuilder(zap.NewNop().WithOptions(zap.WithFatalHook(last), zap.WithPanicHook(last)))
	return config
}

// lastWords explains the exit that etcd insists on when it cannot write.
type lastWords struct{ dir string }

func (l lastWords) OnWrite(entry *zapcore.CheckedEntry, fields []zapcore.Field) {
	cause := entry.Message
	for _, field := range fields {
		if err, ok := field.Interface.(error); ok {
			cause += ": " + err.Error()
		}
	}
	fmt.Fprintf(os.Stderr, "lowbid: the embedded etcd in %s stopped: %s; the last checkpoint is kept, so free some space or mend the disk, then resume\n", l.dir, cause)
	os.Exit(1)
}

func (s *Store) revokeAll(ctx context.Context) error {
	return retry(ctx, func(ctx context.Context) error {
		found, err := s.client.Leases(ctx)
		if err != nil {
			return err
		}
		for _, lease := range found.Leases {
			if err := s.revoke(ctx, lease.ID); err != nil {
				return err
			}
		}
		return nil
	})
}

func (e *embedded) wrote(ctx context.Context, client *clientv3.Client, revision int64) {
	// The first write of each process counts too, or short ones would never compact.
	if e.writes.Add(1)%compactEvery == 1 {
		_, _ = client.Compact(ctx, revision) // a failure is made up for next time
	}
}

func (e *embedded) close() {
	e.server.Close()
	_ = e.lock.Close()
}
