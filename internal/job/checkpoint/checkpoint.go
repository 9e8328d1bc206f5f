// Package checkpoint paces a job's commits.
package checkpoint

import (
	"context"
	"os"
	"time"

	"github.com/lowbid-project/lowbid/pkg/task"
)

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

// SaveIfDue commits if Interval has passed, or if much is waiting.
func (w *Writer) SaveIfDue(ctx context.Context) error {
	waiting := 0
	for _, data := range w.unsaved {
		waiting += len(data)
	}
	if time.Since(w.savedAt) < w.Interval && waiting < 8<<20 {
		return nil
	}
	return w.Save(ctx)
}

// Save commits now. A commit that failed may yet have landed, so none follows it.
func (w *Writer) Save(ctx context.Context) error {
	if w.err == nil {
		w.err = w.host.Commit(ctx, task.Snapshot{State: w.state(), Streams: w.unsaved})
		w.savedAt, w.unsaved = time.Now(), map[string][]byte{}
	}
	return w.err
}
