// Package store keeps a cluster's small, shared facts in etcd: who leads, which
// workers are members, and each job's record and chain state. Only a Term can
// change the last two, and each of its writes is fenced by the election.
package store

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
)

// Format is the version of the records. A later release reads every earlier one.
const Format = 1

// DefaultPrefix starts every key, unless clusters share one etcd.
const DefaultPrefix = "/lowbid/"

const (
	// LeaseTime is how long a dead leader holds up its successor.
	LeaseTime = 5 * time.Second
	// A request to a frozen or cut-off member is given up after attemptTimeout,
	// and the next attempt goes to another member.
	attemptTimeout = 2 * time.Second
	raceAfter      = 300 * time.Millisecond
	maxTimeout     = 30 * time.Second
	retryPause     = 100 * time.Millisecond
)

// Store is a connection to etcd.
type Store struct {
	client *clientv3.Client
	// logins is nil without a password.
	logins    *clientv3.Client
	prefix    string
	leaseTime time.Duration
	// embedded is nil for an etcd of its own, whose operator compacts it.
	embedded *embedded
	// spent is the lease of the last campaign, if it may still be alive.
	spent clientv3.LeaseID
}

// Dial connects to an etcd cluster, waiting for it until ctx ends.
func Dial(ctx context.Context, config clientv3.Config, prefix string) (*Store, error) {
	config.Logger = zap.NewNop()
	config.DialTimeout = attemptTimeout
	config.DialKeepAliveTime, config.DialKeepAliveTimeout = 10*time.Second, attemptTimeout
	config.DialOptions = append(config.DialOptions, grpc.WithNoProxy(), grpc.WithConnectParams(grpc.ConnectParams{
		Backoff:           backoff.Config{BaseDelay: retryPause, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
		MinConnectTimeout: LeaseTime,
	}))
	if prefix == "" {
		prefix = DefaultPrefix
	}
	s := &Store{prefix: prefix, leaseTime: LeaseTime}
	err := retry(ctx, func(ctx context.Context) (err error) {
		if err = s.connect(config); err == nil {
			_, err = s.client.Get(ctx, s.clusterKey())
		}
		if err != nil {
			s.disconnect()
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot use etcd at %v: %w", config.Endpoints, err)
	}
	return s, nil
}

// Close disconnects, and stops an embedded etcd.
func (s *Store) Close() {
	s.disconnect()
	if s.embedded != nil {
		s.embedded.close()
	}
}

func (s *Store) clusterKey() string   { return s.prefix + "cluster" }
func (s *Store) electionKeys() string { return s.prefix + "election/" }
func (s *Store) jobKeys() string      { return s.prefix + "jobs/" }
func (s *Store) workerKeys() string   { return s.prefix + "workers/" }

type clusterRecord struct {
	Format int        `json:"format"`
	ID     datadir.ID `json:"id"`
}

// Cluster returns the id of the data directory that goes with this etcd, or "".
func (s *Store) Cluster(ctx context.Context) (datadir.ID, error) {
	found, err := s.get(ctx, s.clusterKey())
	if err != nil || len(found.Kvs) == 0 {
		return "", err
	}
	var record clusterRecord
	err = decode(found.Kvs[0].Key, found.Kvs[0].Value, &record)
	return record.ID, err
}

// Claim sets the cluster's id unless it has one, and returns the id.
func (s *Store) Claim(ctx context.Context, id datadir.ID) (datadir.ID, error) {
	err := retry(ctx, func(ctx context.Context) error {
		_, err := s.client.Txn(ctx).If(clientv3.Compare(clientv3.CreateRevision(s.clusterKey()), "=", 0)).
			Then(clientv3.OpPut(s.clusterKey(), encode(clusterRecord{Format, id}))).Commit()
		return err
	})
	if err != nil {
		return "", err
	}
	return s.Cluster(ctx)
}

func (s *Store) get(ctx context.Context, key string, options ...clientv3.OpOption) (*clientv3.GetResponse, error) {
	return insist(ctx, func(ctx context.Context) (*clientv3.GetResponse, error) { return s.client.Get(ctx, key, options...) })
}

// list decodes the records under a prefix, and returns their revisions too.
func list[T any](ctx context.Context, s *Store, prefix string, options ...clientv3.OpOption) (records []T, revisions []int64, err error) {
	found, err := s.get(ctx, prefix, append(options, clientv3.WithPrefix())...)
	if err != nil {
		return nil, nil, err
	}
	records = make([]T, len(found.Kvs))
	for i, kv := range found.Kvs {
		if err := decode(kv.Key, kv.Value, &records[i]); err != nil {
			return nil, nil, err
		}
		revisions = append(revisions, kv.ModRevision)
	}
	return records, revisions, nil
}

// insist retries a request that is safe to repeat. If an attempt is slow it races
// a second, which goes to another member, so that a frozen one holds up little.
func insist[T any](ctx context.Context, request func(context.Context) (T, error)) (response T, err error) {
	type outcome struct {
		response T
		err      error
	}
	err = retry(ctx, func(ctx context.Context) error {
		outcomes := make(chan outcome, 2)
		attempt := func() {
			response, err := request(ctx)
			outcomes <- outcome{response, err}
		}
		go attempt()
		defer time.AfterFunc(raceAfter, attempt).Stop()
		first := <-outcomes
		response = first.response
		return first.err
	})
	return response, err
}

// retry repeats a request while etcd cannot be reached, until ctx ends. Its
// patience grows, in case etcd is merely slow.
func retry(ctx context.Context, request func(context.Context) error) error {
	for timeout := attemptTimeout; ; timeout = min(timeout+timeout/2, maxTimeout) {
		attempt, cancel := context.WithTimeout(ctx, timeout)
		err := request(attempt)
		cancel()
		if err == nil || ctx.Err() == nil && !transient(err) {
			return explain(err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(retryPause):
		}
	}
}

func encode(record any) string {
	text, err := json.Marshal(record)
	if err != nil {
		panic(err) // records are plain data
	}
	return string(text)
}

func decode(key, value []byte, record any) error {
	var header struct {
		Format int `json:"format"`
	}
	err := json.Unmarshal(value, &header)
	if header.Format > Format {
		return fmt.Errorf("etcd key %s has format %d, and this lowbid reads up to format %d; upgrade it", key, header.Format, Format)
	}
	if err == nil {
		err = json.Unmarshal(value, record)
	}
	if err != nil {
		return fmt.Errorf("etcd key %s is damaged: %w", key, err)
	}
	return nil
}
