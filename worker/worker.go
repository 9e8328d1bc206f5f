// Package worker computes tasks for a coordinator. A worker holds caches and
// nothing else, so it may be started and killed at any time.
//
// It keeps one session with the leading coordinator, which sends it parcels of tasks.
// Its slots share the oldest parcel, download and load each job's input once, and
// answer with the results in order. When the session ends it connects again.
package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/base/build"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

const (
	defaultCacheBytes = 1 << 30
	reconnectPause    = 200 * time.Millisecond
)

// Config says how to run a worker. Only Connect is required.
type Config struct {
	// Connect waits for a leading coordinator. It is called again whenever the
	// worker loses one, and its error ends the worker.
	Connect func(ctx context.Context) (grpc.ClientConnInterface, error)
	// Name is shown in status and logs. The default is the host and process id.
	Name string
	// Slots is how many tasks run at once. The default is one per core.
	Slots int
	// CacheBytes bounds the inputs that are kept. The default is 1 GiB.
	CacheBytes int64
	// Version must be the coordinator's. The default is the version of lowbid in
	// this program.
	Version string
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

type worker struct {
	Config
	cache   *cache
	metrics *metrics
	// abandoned counts the tasks that run on although their slots were given to others.
	abandoned atomic.Int64
}

// Run computes tasks until ctx ends, when it hands back what it holds and
// returns nil. It outlasts coordinators, and returns an error if one refuses it.
func Run(ctx context.Context, config Config) error {
	w, err := newWorker(config)
	if err != nil {
		return err
	}
	for ctx.Err() == nil {
		conn, err := w.Connect(ctx)
		if err == nil {
			err = w.serve(ctx, pb.NewWorkerServiceClient(conn))
		} else if ctx.Err() == nil {
			return err
		}
		if ctx.Err() != nil {
			break
		} else if refusal(err) {
			return fmt.Errorf("the coordinator refused this worker: %s", status.Convert(err).Message())
		}
		w.Logger.Warn("lost the coordinator", "reason", status.Convert(err).Message())
		pause(ctx)
	}
	return nil
}

func newWorker(config Config) (*worker, error) {
	if config.Connect == nil {
		return nil, errors.New("a worker needs a way to connect")
	}
	if config.Name == "" {
		host, _ := os.Hostname()
		config.Name = fmt.Sprintf("%.100s/%d", host, os.Getpid())
	}
	if config.Slots <= 0 {
		config.Slots = runtime.GOMAXPROCS(0)
	}
	if config.CacheBytes <= 0 {
		config.CacheBytes = defaultCacheBytes
	}
	if config.Version == "" {
		config.Version = build.Version()
	}
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	w := &worker{Config: config, cache: newCache(config.CacheBytes)}
	w.metrics = newMetrics(config.Metrics, w.cache)
	return w, nil
}

// refusal tells an answer that another attempt would not change.
func refusal(err error) bool {
	switch status.Code(err) {
	case codes.FailedPrecondition, codes.InvalidArgument, codes.PermissionDenied, codes.Unauthenticated, codes.Unimplemented:
		return true
	default:
		return false
	}
}

func pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(reconnectPause):
	}
}
