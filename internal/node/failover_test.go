package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	"go.etcd.io/etcd/server/v3/etcdserver/api/v3client"
	"go.uber.org/zap"

	"github.com/lowbid-project/lowbid/coordinator"
	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
	"github.com/lowbid-project/lowbid/pkg/task"
)

func freeAddress(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// startEtcd runs an etcd that listens on loopback.
func startEtcd(t testing.TB) (Etcd, *clientv3.Client) {
	config := embed.NewConfig()
	config.Dir, config.TickMs, config.ElectionMs, config.UnsafeNoFsync = t.TempDir(), 10, 100, true
	config.ListenPeerUrls, config.ListenClientUrls = nil, []url.URL{{Scheme: "http", Host: "127.0.0.1:0"}}
	config.EnableGRPCGateway = false
	config.ZapLoggerBuilder = embed.NewZapLoggerBuilder(zap.NewNop())
	server, err := embed.StartEtcd(config)
	must(t, err)
	t.Cleanup(server.Close)
	<-server.Server.ReadyNotify()
	client := v3client.New(server.Server)
	t.Cleanup(func() { _ = client.Close() })
	return Etcd{URLs: []string{server.Clients[0].Addr().String()}}, client
}

func TestAJobWaitsForWorkersAndOutlivesThem(t *testing.T) {
	t.Parallel()
	metrics, workerMetrics := freeAddress(t), freeAddress(t)
	address, _ := startCoordinator(t, CoordinatorOptions{Metrics: metrics})
	c := dial(t, at(address))
	submit(t, c, "job", hangingAt(20, small))
	for range 6 { // more than a task may be lost, but these workers say goodbye
		eventually(t, "the job to say that it waits", func() bool {
			status, err := c.Status(t.Context(), "job")
			return err == nil && status.Waiting == "waiting for workers"
		})
		stop := startWorker(t, 2, address)
		awaitWorkers(t, c, 1)
		awaitStep(t, c, "job", 20)
		stop()
	}
	background(t, (&WorkerOptions{Connection: at(address), Slots: 3, Metrics: workerMetrics}).Serve)
	checkPhase(t, c, "job", Running)
	must(t, c.Resubmit(t.Context(), "job", small.Encode()))
	finish(t, c, "job", small)

	for address, lines := range map[string][]string{
		metrics:       {"lowbid_workers 1", "lowbid_slots 3", `lowbid_jobs{phase="done"} 1`, "lowbid_checkpoint_seconds_count 7"},
		workerMetrics: {"lowbid_worker_connected 1", "lowbid_worker_cache_bytes 0"},
	} {
		for _, line := range lines {
			eventually(t, line, func() bool {
				text, _ := scrape(t, "http://"+address, nil)
				return slices.Contains(strings.Split(text, "\n"), line)
			})
		}
	}
}

func checkPhase(t testing.TB, c Client, id string, want Phase) {
	t.Helper()
	if status, err := c.Status(t.Context(), id); err != nil || status.Phase != want {
		t.Fatalf("job %s: %+v, %v; want %s", id, status, err, want)
	}
}

func TestAStandbyTakesOver(t *testing.T) { onEachStorage(t, aStandbyTakesOver) }

func aStandbyTakesOver(t *testing.T, s storage) {
	etcd, raw := startEtcd(t)
	options := s.with(etcd)
	first, stopFirst := startCoordinator(t, options)
	dial(t, at(first))
	second, _ := startCoordinator(t, options)
	background(t, (&WorkerOptions{Etcd: etcd, Slots: 2}).Serve)
	c := dial(t, at(second, first))
	leads := func(address string) {
		eventually(t, "a takeover", func() bool {
			overview, err := c.Overview(t.Context())
			return err == nil && overview.Coordinator == address && len(overview.Workers) == 1
		})
	}
	submit(t, c, "job", hangingAt(10, small))
	waited := make(chan Status)
	go func() {
		status, _ := c.Wait(t.Context(), "job", nil)
		waited <- status
	}()
	awaitStep(t, c, "job", 10)

	// The first loses its lease without knowing, then gets its turn again.
	oldest, err := raw.Get(t.Context(), "/lowbid/election/", clientv3.WithFirstCreate()...)
	must(t, err)
	eventually(t, "the standby", func() bool {
		all, err := raw.Get(t.Context(), "/lowbid/election/", clientv3.WithPrefix())
		return err == nil && all.Count == 2
	})
	_, err = raw.Revoke(t.Context(), clientv3.LeaseID(oldest.Kvs[0].Lease))
	must(t, err)
	leads(second)
	must(t, c.Resubmit(t.Context(), "job", hangingAt(20, small).Encode()))
	awaitStep(t, c, "job", 20)
	stopFirst()

	must(t, c.Resubmit(t.Context(), "job", small.Encode()))
	if status := <-waited; status.Phase != Done {
		t.Fatalf("the waiting client saw %+v", status)
	}
	checkHashes(t, c, "job", small)
}

func TestAJobUnderWhichCoordinatorsKeepDyingFails(t *testing.T) {
	onEachStorage(t, coordinatorsKeepDying)
}

func coordinatorsKeepDying(t *testing.T, s storage) {
	etcd, raw := startEtcd(t)
	options := s.with(etcd)
	address, stop := startCoordinator(t, options)
	c, saved := dial(t, at(address)), make(chan error, 1)
	startScript(t, c, "stuck", func(ctx context.Context, _ task.Host) error {
		<-ctx.Done()
		return nil
	})
	startScript(t, c, "advancing", func(ctx context.Context, host task.Host) error {
		saved <- host.Commit(ctx, task.Snapshot{Streams: map[string][]byte{"s": {1}}})
		<-ctx.Done()
		return nil
	})
	must(t, <-saved)
	// To its successor, a leader that has lost its lease looks dead.
	depose := func() {
		oldest, err := raw.Get(t.Context(), "/lowbid/election/", clientv3.WithFirstCreate()...)
		must(t, err)
		_, err = raw.Revoke(t.Context(), clientv3.LeaseID(oldest.Kvs[0].Lease))
		must(t, err)
		must(t, <-saved)
	}
	replace := func(dies bool, want Phase) {
		t.Helper()
		next, stopNext := startCoordinator(t, options)
		eventually(t, "the standby", func() bool {
			all, err := raw.Get(t.Context(), "/lowbid/election/", clientv3.WithPrefix())
			return err == nil && all.Count == 2
		})
		if dies {
			depose()
			stop()
		} else {
			stop()
			must(t, <-saved)
		}
		c, stop = dial(t, at(next)), stopNext
		checkPhase(t, c, "stuck", want)
		checkPhase(t, c, "advancing", Running)
	}
	replace(true, Running)
	replace(true, Running)
	replace(false, Running) // a handover starts the count again
	replace(true, Running)
	replace(true, Running)
	depose() // and so does a leader that comes back
	checkPhase(t, c, "stuck", Running)
	replace(true, Running)
	replace(true, Running)
	replace(true, Failed)
	if status := awaitPhase(t, c, "stuck", Failed); !strings.Contains(status.Error, "3 coordinators in a row") {
		t.Errorf("the cause is %q", status.Error)
	}
	must(t, c.Resubmit(t.Context(), "stuck", nil))
	replace(true, Running)
}

func TestARestartedCoordinatorGoesOnFromItsHandover(t *testing.T) {
	onEachStorage(t, aCoordinatorRestarts)
}

func aCoordinatorRestarts(t *testing.T, s storage) {
	options := s.options
	options.Listen = freeAddress(t)
	address, stop := startCoordinator(t, options)
	stopWorker := startWorker(t, 2, address)
	c := dial(t, at(address))
	submit(t, c, "job", hangingAt(10, small))
	awaitStep(t, c, "job", 10)
	stop()
	stopWorker()
	dir := s.open(t)
	folder, err := dir.NewFolder()
	must(t, err)
	leftover, err := dir.Folder(folder).Write(nil)
	must(t, err)

	startCoordinator(t, options)
	checkPhase(t, c, "job", Running)
	checkHashes(t, c, "job", testjob.Settings{Steps: 10, Blocks: small.Blocks})
	if _, err := dir.Folder(folder).Read(leftover); !errors.Is(err, os.ErrNotExist) {
		t.Error("a crashed upload's folder was kept")
	}
}

func TestCoordinatorsMustShareDirectoryAndVersion(t *testing.T) {
	t.Parallel()
	etcd, _ := startEtcd(t)
	shared, copied := t.TempDir(), t.TempDir()
	address, _ := startCoordinator(t, CoordinatorOptions{DataDir: shared, Etcd: etcd})
	submit(t, dial(t, at(address)), "job", small)
	must(t, os.CopyFS(copied, os.DirFS(shared)))
	must(t, os.RemoveAll(filepath.Join(copied, "coordinators"))) // as if copied before the leader started

	config, err := etcd.config(false)
	must(t, err)
	reasons := map[string]coordinator.Config{
		"must share one directory, such as": {DataDir: t.TempDir(), Etcd: config, Version: build.Identity()},
		"but a copy":                        {DataDir: copied, Etcd: config, Version: build.Identity()},
		"this coordinator is v0.0.1":        {DataDir: shared, Etcd: config, Version: "v0.0.1"},
		"this etcd knows nothing of":        {DataDir: shared, Etcd: config, EtcdPrefix: "/other/"},
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	outcomes := make(chan error)
	for reason, config := range reasons {
		go func() {
			c, err := coordinator.New(ctx, config)
			if err == nil {
				err = c.Run(ctx)
				c.Close()
			}
			if err != nil && strings.Contains(err.Error(), reason) {
				outcomes <- nil
			} else {
				outcomes <- errors.Join(fmt.Errorf("want %q", reason), err)
			}
		}()
	}
	for range reasons {
		if err := <-outcomes; err != nil {
			t.Error(err)
		}
	}
}
