package node

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

const (
	probeTimeout = 2 * time.Second
	retryPause   = 100 * time.Millisecond
	// pingInterval is the shortest that gRPC allows. Pings clear away dead
	// connections; heartbeats, which are quicker, decide who is alive.
	pingInterval = 10 * time.Second
)

var (
	errStandby     = errors.New("it is standing by, or waiting for etcd")
	errCredentials = errors.New("check that --tls names credentials of this cluster")
)

// finder finds the leader among coordinators by asking them all at once, so a
// frozen one holds up nothing.
type finder struct {
	addresses func(context.Context) ([]string, error)
	tls       *tls.Config
	// missed, unless nil, hears why each round found no leader.
	missed func(error)

	mu     sync.Mutex
	conns  map[string]*grpc.ClientConn
	closed bool
}

// leader waits for a leader. It gives up when ctx ends, with what went wrong
// last, or when the credentials do not fit.
func (f *finder) leader(ctx context.Context) (grpc.ClientConnInterface, error) {
	var last error
	for {
		conn, err := f.round(ctx)
		if err == nil || errors.Is(err, errCredentials) || errors.Is(err, errClosed) {
			return conn, err
		}
		if ctx.Err() == nil || last == nil {
			last = err
		}
		if pause(ctx) != nil {
			return nil, classified{fmt.Errorf("found no coordinator to talk to: %w", last), ctx.Err()}
		}
		if f.missed != nil {
			f.missed(err)
		}
	}
}

func (f *finder) round(ctx context.Context) (grpc.ClientConnInterface, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	addresses, err := f.addresses(ctx)
	if err != nil {
		return nil, err
	}
	type answer struct {
		address string
		conn    *grpc.ClientConn
		err     error
	}
	answers := make(chan answer, len(addresses))
	for _, address := range addresses {
		conn, err := f.dial(address)
		if err != nil {
			return nil, err
		}
		go func() { answers <- answer{address, conn, probe(ctx, conn)} }()
	}
	var reasons []string
	refusals := 0
	for range addresses {
		a := <-answers
		if a.err == nil {
			return a.conn, nil
		}
		reasons = append(reasons, a.address+": "+f.describe(a.err))
		if refused(a.err) {
			refusals++
		}
	}
	slices.Sort(reasons)
	if refusals == len(addresses) {
		return nil, fmt.Errorf("%s; %w", strings.Join(reasons, "; "), errCredentials)
	}
	return nil, errors.New(strings.Join(reasons, "; "))
}

// refused tells a failed authentication from a failed network. gRPC reports both
// as Unavailable, so only the text is left.
func refused(err error) bool {
	text := err.Error()
	return status.Code(err) == codes.PermissionDenied || strings.Contains(text, "x509: ") ||
		strings.Contains(text, "remote error: tls: ") || strings.Contains(text, "does not look like a TLS handshake")
}

func (f *finder) describe(err error) string {
	text := status.Convert(err).Message()
	if _, detail, found := strings.Cut(text, `desc = "`); found {
		text = strings.TrimSuffix(detail, `"`)
	}
	switch {
	case status.Code(err) == codes.DeadlineExceeded:
		return "no answer"
	case strings.Contains(text, "refused"):
		return "nothing listens there"
	case f.tls == nil && (strings.Contains(text, "server preface") || strings.Contains(text, "write: ")):
		return "it hung up, as it does if it needs --tls"
	}
	return strings.TrimPrefix(text, "transport: ")
}

func (f *finder) dial(address string) (*grpc.ClientConn, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return nil, errClosed
	} else if conn := f.conns[address]; conn != nil {
		return conn, nil
	}
	transport := insecure.NewCredentials()
	if f.tls != nil {
		transport = credentials.NewTLS(f.tls)
	}
	// passthrough looks the name up at each attempt: a restarted host may have moved.
	conn, err := grpc.NewClient("passthrough:///"+address,
		grpc.WithTransportCredentials(transport), grpc.WithNoProxy(), grpc.WithDisableRetry(),
		grpc.WithStaticStreamWindowSize(wire.Window), grpc.WithStaticConnWindowSize(4*wire.Window),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(wire.MaxMessage)),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingInterval, Timeout: pingInterval / 2, PermitWithoutStream: true}),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: retryPause, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: pingInterval / 2,
		}))
	if err != nil {
		return nil, err
	}
	if f.conns == nil {
		f.conns = map[string]*grpc.ClientConn{}
	}
	f.conns[address] = conn
	return conn, nil
}

func (f *finder) close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, conn := range f.conns {
		_ = conn.Close() // fails only if it is closed
	}
	f.conns, f.closed = nil, true
	return nil
}

// probe returns nil if the coordinator leads.
func probe(ctx context.Context, conn grpc.ClientConnInterface) error {
	health, err := healthpb.NewHealthClient(conn).Check(ctx, &healthpb.HealthCheckRequest{Service: pb.JobService_ServiceDesc.ServiceName})
	if err == nil && health.GetStatus() != healthpb.HealthCheckResponse_SERVING {
		return errStandby
	}
	return err
}

// watchLeader returns wire.ErrSilent if a coordinator stops answering while a
// call, which may rightly take long, waits for it.
func watchLeader(ctx context.Context, conn grpc.ClientConnInterface) error {
	var watchdog wire.Watchdog
	return watchdog.Watch(ctx, func() {
		go func() {
			if err := probe(ctx, conn); err == nil || errors.Is(err, errStandby) {
				watchdog.Heard()
			}
		}()
	})
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(retryPause):
		return nil
	}
}
