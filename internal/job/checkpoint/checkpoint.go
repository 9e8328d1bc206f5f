// Package checkpoint paces a job's commits.
package checkpoint

import (
	"context"
	"os"
	"time"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// Queuer is a task.Host that can part a commit in two. Queue copies the change, and commit makes it durable.
type Queuer interface {
	Queue(change task.Snapshot) (commit func() error)
}

// Writer gathers what a job appends to its streams, and commits it with the job's state.
type Writer struct {
	// Interval is the time between commits: two seconds, unless the
	// coordinator's LOWBID_CHECKPOINT_INTERVAL says otherwise.
	Interval time.Duration

	host    task.Host
	state   func() map[string][]byte
	unsaved map[string][]byte
	savedAt time.Time
	err     error
	// underWay, unless nil, gets the outcome of a commit that the job does not wait for.
	underWay chan error
}

// NewWriter returns a Writer that calls state for the records of each commit.
func NewWriter(host task.Host, state func() map[string][]byte) *Writer {
	interval, err := time.ParseDuration(os.Getenv("LOWBID_CHECKPOINT_INTERVAL"))
	if err != nil || interval <= 0 {
		interval = 2 * time.Second
	}
	return &Writer{Interval: interval, host: host, state: state, unsaved: map[string][]byte{}, savedAt: time.Now()}
}

// TaskTime is how long a job should make its tasks: long beside a round trip,
// and short enough that little is lost at a stop or spent waiting for the last one.
func (w *Writer) TaskTime() time.Duration { return min(400*time.Millisecond, w.Interval) }

// Append adds data to a stream at the next commit.
func (w *Writer) Append(stream string, data []byte) {
	w.unsaved[stream] = append(w.unsaved[stream], data...)
}

// SaveIfDue commits if Interval has passed, or if much is waiting. The job goes on
// meanwhile, so slow storage costs it nothing, and hears of a failure at the next commit.
func (w *Writer) SaveIfDue(ctx context.Context) error {
	waiting := 0
	for _, data := range w.unsaved {
		waiting += len(data)
	}
	if time.Since(w.savedAt) < w.Interval && waiting < 8<<20 {
		return nil
	}
	queuer, ok := w.host.(Queuer)
	if !ok || w.settle() != nil {
		return w.Save(ctx)
	}
	commit, outcome := queuer.Queue(w.take()), make(chan error, 1)
	go func() { outcome <- commit() }()
	w.underWay = outcome
	return nil
}

func (w *Writer) settle() error {
	if w.underWay != nil {
		w.err, w.underWay = <-w.underWay, nil
	}
	return w.err
}

func (w *Writer) take() task.Snapshot {
	change := task.Snapshot{State: w.state(), Streams: w.unsaved}
	w.savedAt, w.unsaved = time.Now(), map[string][]byte{}
	return change
}

// Save commits now. A commit that failed may yet have landed, so none follows it.
func (w *Writer) Save(ctx context.Context) error {
	if w.settle() == nil {
		w.err = w.host.Commit(ctx, w.take())
		w.savedAt = time.Now()
	}
	return w.err
}
