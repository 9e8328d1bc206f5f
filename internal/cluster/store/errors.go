package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// ErrFull reports an etcd that refuses writes until its operator has made room.
var ErrFull = errors.New("etcd has reached its quota of space")

// passing lists the failures that end by themselves, but whose code does not say so.
// etcd sends an error that it has no code for as Unknown, in words (togRPCError, in its
// v3rpc package), and has changed the codes of others between versions. Each request
// of this package is safe to repeat, whether or not it was applied.
var passing = []string{
	"raft proposal dropped", // during a transfer of leadership, or with too much uncommitted
	"raft: stopped",
	"etcdserver: request cancelled",
	"etcdserver: request timed out, leader transfer took too long",
	"not a primary lessor", // a new leader has yet to take over the leases
	"waiting for node to catch up its applied index has timed out",
	context.DeadlineExceeded.Error(),
	context.Canceled.Error(),
	rpctypes.ErrTooManyRequests.Error(),
	rpctypes.ErrNotLeader.Error(),
	rpctypes.ErrNotCapable.Error(), // until the members have agreed on a version
	rpctypes.ErrorDesc(rpctypes.ErrGRPCNotSupportedForLearner),
	// The client logs in again by itself, but only so often.
	rpctypes.ErrInvalidAuthToken.Error(),
	rpctypes.ErrAuthOldRevision.Error(),
}

func transient(err error) bool {
	code := status.Code(err)
	if known, ok := errors.AsType[rpctypes.EtcdError](err); ok {
		code = known.Code()
	}
	return code == codes.Unavailable || code == codes.DeadlineExceeded || code == codes.Canceled ||
		errors.Is(err, context.DeadlineExceeded) || slices.Contains(passing, rpctypes.ErrorDesc(err))
}

// explain gives a lasting failure its remedy.
func explain(err error) error {
	switch {
	case errors.Is(err, rpctypes.ErrNoSpace):
		return fmt.Errorf("%w; run `etcdctl compact`, `etcdctl defrag` and `etcdctl alarm disarm`, "+
			"and give etcd --auto-compaction-retention or a larger --quota-backend-bytes", ErrFull)
	case errors.Is(err, rpctypes.ErrCorrupt):
		return fmt.Errorf("%w; restore etcd from a snapshot", err)
	}
	return err
}
