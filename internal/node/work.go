package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cluster/security"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/worker"
)

// complaintInterval is how often a worker without a coordinator says so.
const complaintInterval = 30 * time.Second

// WorkerOptions are the worker command's flags.
type WorkerOptions struct {
	Connection
	Etcd            Etcd
	Name, Metrics   string
	Slots, CacheMiB int
}

// Bind adds the flags.
func (o *WorkerOptions) Bind(flags *pflag.FlagSet) {
	o.Connection.Bind(flags)
	o.Etcd.bind(flags, "`URLS` of etcd, to look the leading coordinator up instead of naming it")
	flags.IntVar(&o.Slots, "slots", 0, "compute `N` tasks at once (default: one per core)")
	flags.IntVar(&o.CacheMiB, "cache-mib", 1024, "keep at most `N` MiB of jobs' inputs")
	flags.StringVar(&o.Name, "name", "", "`NAME` in status and logs (default: host/process id)")
	bindMetrics(flags, &o.Metrics)
}

// Serve runs a worker until ctx ends.
func (o *WorkerOptions) Serve(ctx context.Context, log *slog.Logger) error {
	switch {
	case o.Remote() && len(o.Etcd.URLs) > 0:
		return usage.Errorf("give --coordinator or --etcd, not both")
	case o.Slots < 0 || o.Slots > wire.MaxSlots:
		return usage.Errorf("--slots must be from 1 to %d", wire.MaxSlots)
	case o.CacheMiB < 0:
		return usage.Errorf("--cache-mib cannot be negative")
	}
	f, err := o.finder(security.Worker)
	if err != nil {
		return err
	}
	defer f.close()
	etcd, err := o.Etcd.config(o.Insecure)
	if err != nil {
		return err
	}
	metrics, stopMetrics, err := serveMetrics(ctx, o.Metrics, f.tls, o.Insecure, log)
	if err != nil {
		return err
	}
	defer stopMetrics()
	if etcd != nil {
		starting, cancel := startContext(ctx, true)
		defer cancel()
		directory, err := store.Dial(starting, *etcd, o.Etcd.Prefix)
		if err != nil {
			return unlessEnded(ctx, err)
		}
		defer directory.Close()
		f.addresses = func(ctx context.Context) ([]string, error) { return o.lookUp(ctx, directory) }
	}
	var complained time.Time
	f.missed = func(reason error) {
		if time.Since(complained) > complaintInterval {
			complained = time.Now()
			log.Warn("waiting for a coordinator", "reason", reason)
		}
	}
	return worker.Run(ctx, worker.Config{
		Connect: f.leader, Name: o.Name, Slots: o.Slots, CacheBytes: int64(o.CacheMiB) << 20,
		Version: build.Identity(), Logger: log, Metrics: metrics,
	})
}

func (o *WorkerOptions) lookUp(ctx context.Context, directory *store.Store) ([]string, error) {
	candidates, err := directory.Candidates(ctx)
	if err != nil {
		return nil, fmt.Errorf("asking etcd: %w", err)
	} else if len(candidates) == 0 {
		return nil, errors.New("etcd lists none")
	}
	address := candidates[0].Address
	return []string{address}, security.CheckAddress(address, o.TLS != "", o.Insecure)
}
