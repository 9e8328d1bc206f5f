// Package task is the contract between the cluster and the statistics. A task
// is a pure function of an immutable input and small arguments, so a retry, a
// duplicate and a resume all give the same bits. A job runs on the coordinator
// and cuts its work into tasks.
package task

import (
	"context"
	"crypto/sha256"
	"time"
)

// Hash names immutable bytes by their SHA-256 digest.
type Hash [sha256.Size]byte

// Sum returns the name of data.
func Sum(data []byte) Hash { return sha256.Sum256(data) }

// Task is one call of a registered kind on its job's input.
type Task struct {
	Kind string
	Args []byte
	// Affinity is a hint: tasks of one job that share a nonzero value go to
	// the same worker where possible, because they share a cache there.
	Affinity uint64
}

// Result is what a task returned. Elapsed is the worker's computing time: it
// may steer where work is placed, never what is computed.
type Result struct {
	Data    []byte
	Elapsed time.Duration
}

// Func runs one task. Its result depends on args and the loaded input alone,
// and it is safe for concurrent use.
type Func func(ctx context.Context, args []byte) ([]byte, error)

// Loader prepares a kind of task for an input. Workers cache what it returns.
type Loader func(input []byte) (Func, error)
