package node

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/keepalive"

	"github.com/lowbid-project/lowbid/coordinator"
	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/usage"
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
	Metrics                    string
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
	flags.StringVar(&o.DataDir, "data-dir", "", "`FOLDER` for inputs and results, shared by all coordinators (required)")
	bindMetrics(flags, &o.Metrics)
	bindSecurity(flags, &o.TLS, &o.Insecure)
	o.Etcd.bind(flags, "`URLS` of etcd, needed for standbys (default: embedded in the data directory)")
}

// Serve runs a coordinator until ctx ends.
func (o *CoordinatorOptions) Serve(ctx context.Context, log *slog.Logger) error {
	if o.DataDir == "" {
		return usage.Errorf("give --data-dir, the folder in which the cluster keeps its jobs")
	}
	credentials, err := loadTLS(o.TLS, security.Coordinator)
	if err != nil {
		return err
	}
	config := coordinator.Config{DataDir: o.DataDir, EtcdPrefix: o.Etcd.Prefix, Version: build.Identity(), Logger: log}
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

	starting, cancel := startContext(ctx, config.Etcd != nil)
	defer cancel()
	c, err := coordinator.New(starting, config)
	if errors.Is(err, store.ErrLocked) {
		return usage.Errorf("%w; coordinators that share a data directory need --etcd", err)
	} else if err != nil {
		return unlessEnded(ctx, err)
	}
	defer c.Close()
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
