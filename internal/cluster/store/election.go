package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
)

// The election is etcd's usual recipe: each candidate puts a key under a lease,
// and the oldest key leads. It polls by single requests, which take turns among
// the members. The recipe's long streams stay with one member, and would lose the
// lease if just that one froze.

// ErrDeposed ends a campaign or a term. The coordinator may stand again.
var ErrDeposed = errors.New("this coordinator lost its place in the election")

const pollInterval = 200 * time.Millisecond

// Candidate describes a coordinator to the others, and to workers.
type Candidate struct {
	Format     int    `json:"format"`
	Address    string `json:"address"`
	Version    string `json:"version"`
	Arithmetic string `json:"arithmetic"`
	// Mark is a file that it has put in its data directory.
	Mark datadir.ID `json:"mark"`
}

// Candidates lists the live coordinators, the leader first.
func (s *Store) Candidates(ctx context.Context) ([]Candidate, error) {
	candidates, _, err := list[Candidate](ctx, s, s.electionKeys(), clientv3.WithSort(clientv3.SortByCreateRevision, clientv3.SortAscend))
	return candidates, err
}

// Campaign returns once the candidate leads. It returns ErrDeposed if the lease
// is lost before that. While another leads, it calls standby at intervals, and
// gives up if that fails. Only one campaign or term may run at a time.
func (s *Store) Campaign(ctx context.Context, self Candidate, standby func(leader Candidate) error) (*Term, error) {
	t, err := s.stand(ctx)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { t.end(context.Cause(ctx)) })
	defer stop()
	self.Format = Format
	if err := t.await(self, standby); err != nil {
		t.Resign()
		return nil, err
	}
	return t, nil
}

// stand takes a fresh lease, having revoked the last: after an outage etcd
// revives old leases, and ours would hold everyone up.
func (s *Store) stand(ctx context.Context) (*Term, error) {
	var lease clientv3.LeaseID
	err := retry(ctx, func(ctx context.Context) error {
		if err := s.revoke(ctx, s.spent); err != nil {
			return err
		}
		granted, err := s.client.Grant(ctx, int64(s.leaseTime.Seconds()))
		if err == nil {
			lease = granted.ID
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	s.spent = lease
	t := &Term{store: s, lease: lease, key: fmt.Sprintf("%s%x", s.electionKeys(), lease)}
	t.ctx, t.end = context.WithCancelCause(context.WithoutCancel(ctx))
	go t.renew()
	return t, nil
}

func (t *Term) await(self Candidate, standby func(Candidate) error) error {
	s := t.store
	err := retry(t.ctx, func(ctx context.Context) error {
		_, err := s.client.Put(ctx, t.key, encode(self), clientv3.WithLease(t.lease))
		return err
	})
	if errors.Is(err, rpctypes.ErrLeaseNotFound) {
		return ErrDeposed
	} else if err != nil {
		return err
	}
	for {
		found, err := s.get(t.ctx, s.electionKeys(), clientv3.WithFirstCreate()...)
		if err != nil {
			return err
		} else if len(found.Kvs) == 0 {
			return ErrDeposed
		}
		first := found.Kvs[0]
		if string(first.Key) == t.key {
			t.number = first.CreateRevision
			return nil
		}
		var leader Candidate
		if err := decode(first.Key, first.Value, &leader); err != nil {
			return err
		}
		if err := standby(leader); err != nil {
			return err
		}
		select {
		case <-t.ctx.Done():
			return context.Cause(t.ctx)
		case <-time.After(pollInterval):
		}
	}
}

// Resign ends the term and lets a standby take over at once.
func (t *Term) Resign() {
	t.end(ErrDeposed)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), attemptTimeout)
	defer cancel()
	_ = t.store.revoke(ctx, t.lease) // it expires anyway
}

func (s *Store) revoke(ctx context.Context, lease clientv3.LeaseID) error {
	if lease == clientv3.NoLease {
		return nil
	}
	if _, err := s.client.Revoke(ctx, lease); err != nil && !errors.Is(err, rpctypes.ErrLeaseNotFound) {
		return err
	}
	return nil
}
