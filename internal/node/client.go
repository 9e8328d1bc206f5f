// Package node starts, joins and talks to a lowbid cluster: one inside this
// process, or coordinators elsewhere.
package node

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// Errors that this package wraps.
var (
	ErrNotFound = errors.New("no such job")
	ErrConflict = errors.New("another job has this id")
	ErrRunning  = errors.New("the job is running")
)

// Client submits and follows jobs. It is safe for concurrent use. Each call
// outlasts a lost connection or a change of coordinator, until its ctx ends.
type Client interface {
	// Check returns the error that Submit gives at a coordinator of the first release,
	// which cannot tell whether it understands a job.
	Check(ctx context.Context) error
	// Submit stores a job and starts it. If the id names a job of the same kind
	// and input, in any phase, nothing changes.
	Submit(ctx context.Context, job Job) error
	// Replace is Submit, but stops and removes a job of that id with another input.
	// The new job finds the old one's steps.
	Replace(ctx context.Context, job Job) error
	// Resubmit runs a stored job again from its last checkpoint, with new
	// settings unless they are nil. A running job is first stopped at a
	// checkpoint, or left alone if its settings stay the same.
	Resubmit(ctx context.Context, id string, settings []byte) error
	// Wait returns the job's status once it no longer runs; a failed job is not
	// an error. Until then it calls progress, unless nil, a few times a second.
	Wait(ctx context.Context, id string, progress func(Status)) (Status, error)
	// Status returns the job's present status.
	Status(ctx context.Context, id string) (Status, error)
	// Stop returns once the job has stopped at a checkpoint, or had ended.
	Stop(ctx context.Context, id string) (Status, error)
	// Snapshot returns what a live or ended job has committed.
	Snapshot(ctx context.Context, id string) (task.Snapshot, error)
	// Fetch returns the whole job, with what it has committed, and its status
	// at that checkpoint. The streams go to sink instead, unless it is nil.
	Fetch(ctx context.Context, id string, sink Sink) (Job, Status, error)
	// Stream is Fetch without the input and the attachment.
	Stream(ctx context.Context, id string, sink Sink) (Job, Status, error)
	// Remove deletes a job that is not running, with its steps and files.
	Remove(ctx context.Context, id string) error
	// Overview lists the cluster's jobs and workers.
	Overview(ctx context.Context) (Overview, error)
	// Close disconnects. An in-process cluster stops its jobs at a checkpoint.
	Close() error
}

// Sink takes in a job's streams as they arrive.
type Sink interface {
	// Reset comes before each attempt.
	Reset()
	Append(stream string, piece []byte) error
}

// Job is everything a cluster stores about one piece of work.
type Job struct {
	// ID is chosen by the client: 1 to 128 letters, digits, '.', '_' or '-'.
	ID string
	// Kind is the name given to task.RegisterJob.
	Kind string
	// Label is a short description for people.
	Label string
	// Settings are small: at most 256 KiB.
	Settings []byte
	Input    []byte
	// Attachment is stored for clients, and means nothing to the cluster.
	Attachment []byte
	// Snapshot is what counts as committed. A new job leaves it empty.
	Snapshot task.Snapshot
}

// Phase says whether a job runs, and if not, why.
type Phase string

// The phases of a job. Resubmit leads from any of them to Running.
const (
	Running Phase = "running"
	Stopped Phase = "stopped"
	Failed  Phase = "failed"
	Done    Phase = "done"
)

// Status describes a job at one moment.
type Status struct {
	ID, Kind, Label string
	Phase           Phase
	// Error is the cause of Failed.
	Error    string
	Progress task.Progress
	// Waiting says why a running job stands still, such as "waiting for
	// workers" or "reconnecting to the coordinator". It is otherwise empty.
	Waiting string
	// Checkpoints counts commits, so it changes whenever the snapshot does.
	Checkpoints    int64
	TasksPerSecond float64
	// Version and Arithmetic are those of the coordinator that last started it.
	Version, Arithmetic string
	Submitted           time.Time
	// Left is an estimate, or 0. For a job with steps it covers those that have begun.
	Left time.Duration
	// Admitted means that the job was understood and fits, and Refused that it failed for what it asks.
	Admitted, Refused bool
	// Steps are the jobs that this one has begun, oldest first.
	Steps []Status
}

// StepName returns the last word of the label, by which a step is known within its job.
func (s Status) StepName() string { return s.Label[strings.LastIndex(s.Label, " ")+1:] }

// Overview describes a cluster at one moment.
type Overview struct {
	// Coordinator is the address that the leading coordinator advertises.
	Coordinator         string
	Version, Arithmetic string
	Jobs                []Status
	Workers             []WorkerStatus
}

// WorkerStatus describes a worker at one moment.
type WorkerStatus struct {
	Name           string
	Slots, Busy    int
	TasksPerSecond float64
	Joined         time.Time
}
