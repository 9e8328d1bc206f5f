package store

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// renew keeps the lease, and ends the term when it cannot. Safety does not rest
// on this clock: the fence does that.
//
// etcd's client logs in for each stream that it opens, so a stream is kept while it
// answers by the next tick. One that does not may be with a frozen member, and the
// tick opens another, which goes to the next member.
func (t *Term) renew() {
	leaseTime := t.store.leaseTime
	expiry := time.AfterFunc(leaseTime, func() { t.end(ErrDeposed) })
	defer expiry.Stop()
	ticker := time.NewTicker(leaseTime / 10)
	defer ticker.Stop()
	idle := make(chan *leaseStream, 1)
	for {
		select {
		case <-t.ctx.Done():
			return
		case <-ticker.C:
		}
		var stream *leaseStream
		select {
		case stream = <-idle:
		default:
			stream = newLeaseStream(t.ctx)
		}
		go func() {
			err := stream.renew(t.store, t.lease)
			if err == nil {
				expiry.Reset(leaseTime)
				select {
				case idle <- stream:
					return
				default:
				}
			} else if errors.Is(err, rpctypes.ErrLeaseNotFound) {
				t.end(ErrDeposed)
			}
			stream.close()
		}()
	}
}

// leaseStream is opened by its first renewal.
type leaseStream struct {
	ctx   context.Context
	close context.CancelFunc
	open  etcdserverpb.Lease_LeaseKeepAliveClient
}

func newLeaseStream(ctx context.Context) *leaseStream {
	l := new(leaseStream)
	l.ctx, l.close = context.WithCancel(ctx)
	return l
}

func (l *leaseStream) renew(s *Store, lease clientv3.LeaseID) (err error) {
	defer time.AfterFunc(s.leaseTime/2, l.close).Stop()
	if s.embedded != nil { // it has no connection, and no passwords
		_, err = s.client.KeepAliveOnce(l.ctx, lease)
		return err
	}
	if l.open == nil {
		if l.open, err = etcdserverpb.NewLeaseClient(s.client.ActiveConnection()).LeaseKeepAlive(l.ctx); err != nil {
			return err
		}
	}
	if err := l.open.Send(&etcdserverpb.LeaseKeepAliveRequest{ID: int64(lease)}); err != nil {
		return err
	}
	answer, err := l.open.Recv()
	if err == nil && answer.GetTTL() <= 0 {
		return rpctypes.ErrLeaseNotFound
	}
	return err
}
