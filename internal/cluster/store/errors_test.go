package store

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	servererrors "go.etcd.io/etcd/server/v3/etcdserver/errors"
	"go.etcd.io/etcd/server/v3/lease"
	"go.etcd.io/etcd/server/v3/lease/leasehttp"
	"go.etcd.io/raft/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// The errors are etcd's own values, as its server sends them and its client returns them.
func TestWhatMayBeTriedAgain(t *testing.T) {
	inWords := func(err error) error { return status.Error(codes.Unknown, err.Error()) }
	for want, errs := range map[bool][]error{
		true: {
			inWords(raft.ErrProposalDropped), inWords(raft.ErrStopped), inWords(servererrors.ErrCanceled),
			inWords(servererrors.ErrTimeoutLeaderTransfer), inWords(lease.ErrNotPrimary),
			inWords(leasehttp.ErrLeaseHTTPTimeout), inWords(context.DeadlineExceeded), inWords(rpctypes.ErrTooManyRequests),
			rpctypes.ErrGRPCRequestTooManyRequests, rpctypes.ErrGRPCNoLeader, rpctypes.ErrGRPCNotLeader,
			rpctypes.ErrGRPCLeaderChanged, rpctypes.ErrGRPCStopped, rpctypes.ErrGRPCTimeout, rpctypes.ErrGRPCUnhealthy,
			rpctypes.ErrGRPCTimeoutDueToLeaderFail, rpctypes.ErrGRPCTimeoutDueToConnectionLost,
			rpctypes.ErrGRPCTimeoutWaitAppliedIndex, rpctypes.ErrGRPCNotCapable, rpctypes.ErrGRPCNotSupportedForLearner,
			rpctypes.ErrGRPCInvalidAuthToken, rpctypes.ErrGRPCAuthOldRevision, rpctypes.ErrGRPCCanceled,
		},
		false: {
			rpctypes.ErrGRPCNoSpace, rpctypes.ErrGRPCCorrupt, rpctypes.ErrGRPCPermissionDenied, rpctypes.ErrGRPCAuthFailed,
			rpctypes.ErrGRPCRequestTooLarge, rpctypes.ErrGRPCLeaseNotFound, inWords(errors.New("anything else")),
		},
	} {
		for _, err := range errs {
			if transient(rpctypes.Error(err)) != want {
				t.Errorf("%v: tried again is %v", err, !want)
			}
		}
	}
}

func listeningEtcd(t *testing.T, quota int64) []string {
	config := etcdConfig(t.TempDir())
	config.ListenClientUrls, config.EnableGRPCGateway = []url.URL{{Scheme: "http", Host: "127.0.0.1:0"}}, false
	config.AdvertiseClientUrls = config.ListenClientUrls
	config.UnsafeNoFsync, config.QuotaBackendBytes, config.BcryptCost = true, quota, 4
	server := must(embed.StartEtcd(config))
	t.Cleanup(server.Close)
	<-server.Server.ReadyNotify()
	return []string{server.Clients[0].Addr().String()}
}

func TestAFullEtcdGetsItsOwnRemedy(t *testing.T) {
	s := must(Dial(t.Context(), clientv3.Config{Endpoints: listeningEtcd(t, 256<<10)}, ""))
	t.Cleanup(s.Close)
	s.leaseTime = time.Hour
	job := sample
	job.Settings = make([]byte, 256<<10)
	_, err := lead(t, s, "", nil).PutJob(job)
	if !errors.Is(err, ErrFull) || !strings.Contains(err.Error(), "alarm disarm") {
		t.Errorf("got %v", err)
	}
}

func TestRenewingALeaseDoesNotLogIn(t *testing.T) {
	endpoints, ctx := listeningEtcd(t, 0), t.Context()
	admin := must(Dial(ctx, clientv3.Config{Endpoints: endpoints}, ""))
	t.Cleanup(admin.Close)
	must(admin.client.UserAdd(ctx, "root", "secret"))
	must(admin.client.UserGrantRole(ctx, "root", "root"))
	must(admin.client.AuthEnable(ctx))
	var logins atomic.Int64
	count := grpc.WithChainUnaryInterceptor(func(ctx context.Context, method string, request, reply any,
		conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
	) error {
		if strings.HasSuffix(method, "/Authenticate") {
			logins.Add(1)
		}
		return invoke(ctx, method, request, reply, conn, options...)
	})
	s := must(Dial(ctx, clientv3.Config{
		Endpoints: endpoints, Username: "root", Password: "secret", DialOptions: []grpc.DialOption{count},
	}, ""))
	t.Cleanup(s.Close)
	s.leaseTime = time.Hour
	term := lead(t, s, "", nil)
	before, stream := logins.Load(), newLeaseStream(ctx)
	defer stream.close()
	for range 20 {
		must(0, stream.renew(s, term.lease))
	}
	if got := logins.Load() - before; got != 1 {
		t.Errorf("20 renewals logged in %d times, want once", got)
	}
	term.Resign()
	if err := stream.renew(s, term.lease); !errors.Is(err, rpctypes.ErrLeaseNotFound) {
		t.Errorf("a revoked lease: %v", err)
	}
}
