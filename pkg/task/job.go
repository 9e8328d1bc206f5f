package task

import "context"

// Job drives one piece of work to its end. It may be stopped at any moment and
// started again elsewhere, so it begins from what its Host has committed. When
// ctx ends it returns promptly. It recovers the panics of goroutines that it
// starts, which would otherwise end the coordinator.
type Job func(ctx context.Context, host Host) error

// Host is what a coordinator offers a running job. It is safe for concurrent use.
type Host interface {
	// Settings returns the job's small settings. A job that is extended is
	// started again with new settings and its old snapshot.
	Settings() []byte
	// Input returns the bulk input that the job's tasks load.
	Input() []byte
	// Restore returns everything committed so far.
	Restore(ctx context.Context) (Snapshot, error)
	// Run computes tasks and returns their results in the same order. Lost
	// tasks are sent again; one that fails or panics returns its cause. Arguments
	// and results hold at most 16 MiB each. A duplicate may read Args even after
	// Run returns, so they must never change. Tasks of one kind should cost about
	// the same, since that decides how many share a message.
	Run(ctx context.Context, tasks []Task) ([]Result, error)
	// Slots returns how many of this job's tasks can run at once just now. It is
	// zero while there are no workers.
	Slots() int
	// Commit atomically replaces the given state records and appends to the
	// given streams. It works for a short while after the job's context ends,
	// so that a stopping job can save its place. A failed commit ends the job.
	Commit(ctx context.Context, change Snapshot) error
	// Report publishes progress. It is cheap and nothing is stored.
	Report(progress Progress)
}

// Snapshot holds a job's small state records and its append-only bulk streams.
type Snapshot struct {
	State   map[string][]byte
	Streams map[string][]byte
}

// Progress says how far a job has come. Total is an estimate and may change.
type Progress struct {
	Stage       string
	Done, Total int64
	Note        string
}
