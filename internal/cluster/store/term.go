package store

import (
	"context"
	"fmt"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// Term is one coordinator's time as leader. Its methods are safe for concurrent
// use, and wait out an outage of etcd until the term ends.
type Term struct {
	store  *Store
	lease  clientv3.LeaseID
	key    string
	number int64
	ctx    context.Context
	end    context.CancelCauseFunc
}

// Context ends with the term.
func (t *Term) Context() context.Context { return t.ctx }

// Number is greater than that of every earlier term.
func (t *Term) Number() int64 { return t.number }

// Confirm returns nil only if the term had not ended when it was called.
func (t *Term) Confirm() error {
	_, err := t.fenced(clientv3.OpGet(t.key, clientv3.WithCountOnly()))
	return err
}

// fenced applies op if this term's key is still in the election.
func (t *Term) fenced(op clientv3.Op) (*clientv3.TxnResponse, error) {
	client := t.store.client
	done, err := insist(t.ctx, func(ctx context.Context) (*clientv3.TxnResponse, error) {
		return client.Txn(ctx).If(clientv3.Compare(clientv3.CreateRevision(t.key), "=", t.number)).Then(op).Commit()
	})
	if err != nil {
		return nil, fmt.Errorf("writing to etcd: %w", err)
	}
	if !done.Succeeded {
		t.end(ErrDeposed)
		return nil, ErrDeposed
	}
	if t.store.embedded != nil {
		t.store.embedded.wrote(t.ctx, client, done.Header.GetRevision())
	}
	return done, nil
}
