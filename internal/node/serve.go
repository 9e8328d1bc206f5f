package node

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/keepalive"

	"github.com/lowbid-project/lowbid/coordinator"
	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/machine"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/security"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
)

const (
	maxStreamsPerConnection = 256
	// etcdPatience is how long a starting process waits for etcd.
	etcdPatience = 30 * time.Second
)

// CoordinatorOptions are the coordinator command's flags.
type CoordinatorOptions struct {
	Listen, Advertise, DataDir string
	S3Endpoint, EtcdDir        string
	Metrics, Web               string
	JobMemoryMiB, JobDiskMiB   int
	TLS                        string
	Insecure                   bool
	Etcd                       Etcd
	// Listening, unless nil, is told the address once it is bound.
	Listening func(address string)
}

// Bind adds the flags.
func (o *CoordinatorOptions) Bind(flags *pflag.FlagSet) {
	flags.StringVar(&o.Listen, "listen", DefaultAddress, "`HOST:PORT` for clients and workers")
	flags.StringVar(&o.Advertise, "advertise", "", "`HOST:PORT` that workers who ask etcd are given (default: from --listen)")
	flags.StringVar(&o.DataDir, "data-dir", "",
		"`FOLDER` or s3://BUCKET/PREFIX for inputs and results, shared by all coordinators (required)")
	flags.StringVar(&o.S3Endpoint, "s3-endpoint", "", "`URL` of the bucket's store (default: $AWS_ENDPOINT_URL, or Amazon's)")
	flags.IntVar(&o.JobMemoryMiB, "job-memory-mib", 0,
		"running jobs may hold `N` MiB of memory in all (default: half of what this process can have)")
	flags.IntVar(&o.JobDiskMiB, "job-disk-mib", 16384, "one job may store `N` MiB")
	flags.StringVar(&o.Web, "web", "", "`HOST:PORT` on which to serve a read-only page of jobs and workers (default: none)")
	bindMetrics(flags, &o.Metrics)
	bindSecurity(flags, &o.TLS, &o.Insecure)
	o.Etcd.bind(flags, "`URLS` of etcd, needed for standbys (default: an embedded one)")
	flags.StringVar(&o.EtcdDir, "etcd-dir", "",
		"`FOLDER` of an embedded etcd (default: in the data directory, or for a bucket in your configuration folder)")
}

// maxMiB keeps a size in bytes far from overflow.
const maxMiB = math.MaxInt32

func (o *CoordinatorOptions) check() error {
	switch {
	case o.DataDir == "":
		return usage.Errorf("give --data-dir, the folder or bucket in which the cluster keeps its jobs")
	case min(o.JobMemoryMiB, o.JobDiskMiB) < 0 || max(o.JobMemoryMiB, o.JobDiskMiB) > maxMiB:
		return usage.Errorf("--job-memory-mib and --job-disk-mib must be from 1 to %d", maxMiB)
	case o.EtcdDir != "" && len(o.Etcd.URLs) > 0:
		return usage.Errorf("give --etcd or --etcd-dir, not both")
	case datadir.IsBucket(o.DataDir):
		return o.checkEndpoint()
	case strings.Contains(o.DataDir, "://"):
		return usage.Errorf("--data-dir is a folder or s3://BUCKET/PREFIX; name the store of a bucket with --s3-endpoint")
	case o.S3Endpoint != "":
		return usage.Errorf("--s3-endpoint needs --data-dir s3://BUCKET/PREFIX")
	}
	return nil
}

func (o *CoordinatorOptions) checkEndpoint() error {
	endpoint, err := datadir.Endpoint(o.S3Endpoint)
	if err != nil {
		return err
	}
	if security.CheckAddress(net.JoinHostPort(endpoint.Hostname(), "0"), endpoint.Scheme == "https", o.Insecure) != nil {
		return usage.Errorf("the S3 endpoint %s is not on loopback, so it needs https, "+
			"or --insecure on a network that you trust", endpoint)
	}
	return nil
}

// Serve runs a coordinator until ctx ends.
func (o *CoordinatorOptions) Serve(ctx context.Context, log *slog.Logger) error {
	if err := o.check(); err != nil {
		return err
	}
	credentials, err := loadTLS(o.TLS, security.Coordinator)
	if err != nil {
		return err
	}
	config := coordinator.Config{
		DataDir: o.DataDir, S3Endpoint: o.S3Endpoint, EtcdDir: o.EtcdDir, EtcdPrefix: o.Etcd.Prefix,
		JobMemory: int64(o.JobMemoryMiB) << 20, JobDisk: int64(o.JobDiskMiB) << 20, Version: build.Identity(), Logger: log,
	}
	if config.Etcd, err = o.Etcd.config(o.Insecure); err != nil {
		return err
	}
	listener, err := listen(ctx, "--listen", o.Listen, credentials, o.Insecure)
	if err != nil {
		return err
	}
	defer listener.Close()
	if config.Address, err = o.advertised(listener); err != nil {
		return err
	}
	metrics, stopMetrics, err := serveMetrics(ctx, o.Metrics, credentials, o.Insecure, log)
	if err != nil {
		return err
	}
	defer stopMetrics()
	config.Metrics = metrics
	var web net.Listener
	if o.Web != "" {
		if web, err = listen(ctx, "--web", o.Web, credentials, o.Insecure); err != nil {
			return err
		}
		defer web.Close()
	}
	// Garbage must not be what takes the process past its limit.
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), machine.Memory()/4*3))

	starting, cancel := startContext(ctx, config.Etcd != nil)
	defer cancel()
	c, err := coordinator.New(starting, config)
	if errors.Is(err, store.ErrLocked) {
		return usage.Errorf("%w; coordinators that share a data directory need --etcd", err)
	} else if err != nil {
		return unlessEnded(ctx, err)
	}
	defer c.Close()
	if web != nil {
		defer serveWeb(web, c, credentials, log)()
	}
	server := newServer(credentials)
	c.Register(server)
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	go func() { fail(server.Serve(listener)) }()
	defer server.Stop()
	log.Info("listening", "address", listener.Addr().String(), "tls", credentials != nil, "version", config.Version, "arithmetic", build.Arithmetic())
	if o.Listening != nil {
		o.Listening(listener.Addr().String())
	}
	if err := c.Run(ctx); err != nil {
		return err
	}
	if broken, ok := errors.AsType[*net.OpError](context.Cause(ctx)); ok {
		return broken
	}
	return nil
}

// startContext bounds the wait for an etcd elsewhere.
func startContext(ctx context.Context, remote bool) (context.Context, context.CancelFunc) {
	if !remote {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, etcdPatience,
		fmt.Errorf("no answer in %v; check that a majority of its members runs, and --etcd-tls", etcdPatience))
}

// unlessEnded drops an error that only says that the process was told to stop.
func unlessEnded(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func (o *CoordinatorOptions) advertised(listener net.Listener) (string, error) {
	if o.Advertise != "" {
		return o.Advertise, usage.Mark(security.CheckAddress(o.Advertise, true, false))
	}
	host, _, _ := net.SplitHostPort(o.Listen)
	_, port, err := net.SplitHostPort(listener.Addr().String())
	if err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		host, err = os.Hostname()
	}
	return net.JoinHostPort(host, port), err
}

func listen(ctx context.Context, flag, address string, credentials *tls.Config, insecure bool) (net.Listener, error) {
	if err := security.CheckAddress(address, credentials != nil, insecure); err != nil {
		return nil, usage.Errorf("%s: %w", flag, err)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another %s", err, flag)
	}
	return listener, nil
}

func newServer(credentials *tls.Config) *grpc.Server {
	options := []grpc.ServerOption{
		grpc.MaxRecvMsgSize(wire.MaxMessage), grpc.MaxConcurrentStreams(maxStreamsPerConnection),
		grpc.StaticStreamWindowSize(wire.Window), grpc.StaticConnWindowSize(4 * wire.Window),
		grpc.ConnectionTimeout(pingInterval),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingInterval, Timeout: 2 * pingInterval}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: pingInterval / 2, PermitWithoutStream: true}),
	}
	if credentials != nil {
		options = append(options, security.ServerOptions(credentials)...)
	}
	return grpc.NewServer(options...)
}
