package coordinator

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/machine"
	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// Config says how to run a coordinator. Only DataDir is required.
type Config struct {
	// DataDir holds inputs and results. All coordinators of a cluster share it. It is a
	// directory, or s3://BUCKET/PREFIX with the credentials in the usual AWS_ variables.
	DataDir string
	// S3Endpoint is the URL of the bucket's store. The default is $AWS_ENDPOINT_URL, or Amazon's.
	S3Endpoint string
	// Etcd names the cluster's etcd. If nil, one is embedded.
	Etcd *clientv3.Config
	// EtcdDir holds an embedded etcd. The default is inside DataDir, or for a bucket
	// inside the user's configuration directory.
	EtcdDir string
	// EtcdPrefix starts every key in Etcd. The default is "/lowbid/".
	EtcdPrefix string
	// Address is where workers that ask etcd find this coordinator.
	Address string
	// Version is what workers and other coordinators must match. The default is
	// the version of lowbid in this program.
	Version string
	// HoldJobs leaves interrupted jobs stopped, instead of resuming them.
	HoldJobs bool
	// JobMemory is the bytes that running jobs may hold in all. The default is half of what the
	// process can have. JobDisk is the bytes that one job may store, by default 16 GiB.
	JobMemory, JobDisk int64
	Logger             *slog.Logger
	Metrics            prometheus.Registerer
}

// Coordinator is one candidate for leading a cluster.
type Coordinator struct {
	config  Config
	self    store.Candidate
	dir     datadir.Dir
	cluster datadir.ID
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
	if config.JobMemory <= 0 {
		config.JobMemory = machine.Memory() / 2
	}
	if config.JobDisk <= 0 {
		config.JobDisk = defaultJobDisk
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
	if c.dir, err = datadir.Open(c.config.DataDir, c.config.S3Endpoint); err != nil {
		return err
	}
	if c.config.Etcd == nil {
		c.store, err = c.embedEtcd(ctx)
	} else {
		c.store, err = store.Dial(ctx, *c.config.Etcd, c.config.EtcdPrefix)
	}
	if err != nil {
		return err
	}
	if err = c.checkOwnership(ctx); err == nil && c.config.Etcd != nil {
		err = c.dir.Within(ctx).Mark(c.self.Mark)
	}
	if err != nil {
		c.store.Close()
	}
	return err
}

func (c *Coordinator) embedEtcd(ctx context.Context) (*store.Store, error) {
	dir := c.config.EtcdDir
	switch {
	case dir != "":
	case !datadir.IsBucket(c.config.DataDir):
		dir = filepath.Join(c.config.DataDir, "etcd")
	default:
		home, err := os.UserConfigDir()
		if err != nil {
			return nil, fmt.Errorf("%w; give --etcd, or --etcd-dir for an embedded one", err)
		}
		endpoint, err := datadir.Endpoint(c.config.S3Endpoint)
		if err != nil {
			return nil, err
		}
		dir = filepath.Join(home, "lowbid", "etcd-"+string(datadir.NameOf(fmt.Append(nil, endpoint, c.dir))[:16]))
		c.log.Info("the bucket's jobs are recorded on this machine; standbys need --etcd", "etcd-dir", dir)
	}
	return store.Embed(ctx, dir)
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
		term, err := c.store.Campaign(ctx, c.self, c.standbyCheck(ctx))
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
	if c.config.Etcd != nil {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		c.dir.Within(ctx).Unmark(c.self.Mark)
	}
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
