package store

import (
	"fmt"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// Member is a worker's record. It hangs on the leader's lease, so workers need
// no access to etcd, and the list empties when their coordinator is gone.
type Member struct {
	Format int       `json:"format"`
	ID     uint64    `json:"id"`
	Name   string    `json:"name"`
	Slots  int       `json:"slots"`
	Joined time.Time `json:"joined"`
}

func (t *Term) memberKey(id uint64) string { return fmt.Sprintf("%s%016x", t.store.workerKeys(), id) }

// AddMember records a worker. Its ID must be new in this term.
func (t *Term) AddMember(member Member) error {
	member.Format = Format
	_, err := t.fenced(clientv3.OpPut(t.memberKey(member.ID), encode(member), clientv3.WithLease(t.lease)))
	return err
}

// RemoveMember forgets a worker.
func (t *Term) RemoveMember(id uint64) error {
	_, err := t.fenced(clientv3.OpDelete(t.memberKey(id)))
	return err
}

// Members lists the workers in order of joining.
func (t *Term) Members() ([]Member, error) {
	members, _, err := list[Member](t.ctx, t.store, t.store.workerKeys())
	return members, err
}
