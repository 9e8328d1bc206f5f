// Package coordinator runs jobs and shards their tasks over workers. Several
// coordinators may share an etcd and a data directory: one leads, and the rest
// stand by.
package coordinator

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// Config says how to run a coordinator. Only DataDir is required.
type Config struct {
	// DataDir holds inputs and results. All coordinators of a cluster share it.
	DataDir string
	// Etcd names the cluster's etcd. If nil, one is embedded, inside DataDir.
	Etcd *clientv3.Config
	// EtcdPrefix starts every key in Etcd. The default is "/lowbid/".
	EtcdPrefix string
	// Address is where workers that ask etcd find this coordinator.
	Address string
	// Version is what workers and other coordinators must match. The default is
	// the version of lowbid in this program.
	Version string
	// HoldJobs leaves interrupted jobs stopped, instead of resuming them.
	HoldJobs bool
	Logger   *slog.Logger
	Metrics  prometheus.Registerer
}

// Coordinator is one candidate for leading a cluster.
type Coordinator struct {
	config  Config
	self    store.Candidate
	dir     datadir.Dir
	store   *store.Store
	log     *slog.Logger
	health  *health.Server
	metrics *metrics
	// leader is nil while this coordinator stands by.
	leader atomic.Pointer[leader]
	// hasLed is true after its first term. Only Run's goroutine uses it.
	hasLed bool
}

// New opens etcd and the data directory, and checks that they belong together.
// ctx bounds that alone. Call Register, then Run, then Close.
func New(ctx context.Context, config Config) (*Coordinator, error) {
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	if config.Version == "" {
		config.Version = build.Version()
	}
	c := &Coordinator{
		config: config, log: config.Logger, health: health.NewServer(),
		self: store.Candidate{Address: config.Address, Version: config.Version, Arithmetic: build.Arithmetic(), Mark: datadir.NewID()},
	}
	c.setLeader(nil)
	if err := c.open(ctx); err != nil {
		return nil, err
	}
	c.metrics = newMetrics(c)
	if config.Metrics != nil {
		if err := config.Metrics.Register(c.metrics); err != nil {
			c.Close()
			return nil, err
		}
	}
	return c, nil
}

func (c *Coordinator) open(ctx context.Context) (err error) {
	if c.config.DataDir == "" {
		return errors.New("a coordinator needs a data directory")
	}
	if c.dir, err = datadir.Open(c.config.DataDir); err != nil {
		return err
	}
	if c.config.Etcd == nil {
		c.store, err = store.Embed(ctx, c.dir.Etcd())
	} else {
		c.store, err = store.Dial(ctx, *c.config.Etcd, c.config.EtcdPrefix)
	}
	if err != nil {
		return err
	}
	if err = c.checkOwnership(ctx); err == nil && c.config.Etcd != nil {
		err = c.dir.Mark(c.self.Mark)
	}
	if err != nil {
		c.store.Close()
	}
	return err
}

// Register adds the job, worker and health services to a server, which must
// itself see to authentication. Health reports the service "" as serving always,
// and "lowbid.v1.JobService" while this coordinator leads.
func (c *Coordinator) Register(server grpc.ServiceRegistrar) {
	pb.RegisterJobServiceServer(server, &jobService{coordinator: c, uploads: make(chan struct{}, maxUploads)})
	pb.RegisterWorkerServiceServer(server, &workerService{coordinator: c})
	healthpb.RegisterHealthServer(server, c.health)
}

// Run stands for election, and leads whenever it wins. When ctx ends it stops
// its jobs at a checkpoint, hands over and returns nil.
func (c *Coordinator) Run(ctx context.Context) error {
	for {
		term, err := c.store.Campaign(ctx, c.self, c.standbyCheck())
		if err == nil {
			err = c.lead(ctx, term)
		}
		if ctx.Err() != nil {
			return nil
		} else if !errors.Is(err, store.ErrDeposed) {
			return err
		}
		c.log.Warn("paused until etcd elects a leader", "reason", err)
	}
}

// Close releases etcd and the data directory.
func (c *Coordinator) Close() {
	c.dir.Unmark(c.self.Mark)
	c.store.Close()
}

func (c *Coordinator) lead(ctx context.Context, term *store.Term) error {
	defer term.Resign()
	l, err := newLeader(c, term)
	if err != nil {
		return err
	}
	c.setLeader(l)
	c.log.Info("leading", "term", term.Number(), "address", c.self.Address)
	select {
	case <-ctx.Done():
	case <-term.Context().Done():
	}
	c.setLeader(nil)
	l.handOver()
	c.hasLed = true
	c.log.Info("stepped down", "term", term.Number())
	return context.Cause(term.Context())
}

func (c *Coordinator) setLeader(l *leader) {
	c.leader.Store(l)
	state := healthpb.HealthCheckResponse_SERVING
	if l == nil {
		state = healthpb.HealthCheckResponse_NOT_SERVING
	}
	c.health.SetServingStatus(pb.JobService_ServiceDesc.ServiceName, state)
	c.health.SetServingStatus(pb.WorkerService_ServiceDesc.ServiceName, state)
}

var errNotLeading = status.Error(codes.Unavailable, "this coordinator is not the leader")

func (c *Coordinator) leading() (*leader, error) {
	if l := c.leader.Load(); l != nil {
		return l, nil
	}
	return nil, errNotLeading
}
