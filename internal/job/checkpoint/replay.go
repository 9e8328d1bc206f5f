package checkpoint

import (
	"context"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// Replayer is a task.Host that can restore a job without holding its streams.
type Replayer interface {
	Replay(ctx context.Context, visit func(stream string, piece []byte) error) (state map[string][]byte, err error)
}

// Replay is Host.Restore in flat memory. It returns the state records, and gives
// visit each stream in order, in pieces that may end anywhere. visit may be nil.
func Replay(
	ctx context.Context, host task.Host, visit func(stream string, piece []byte) error,
) (state map[string][]byte, err error) {
	if replayer, ok := host.(Replayer); ok {
		return replayer.Replay(ctx, visit)
	}
	snapshot, err := host.Restore(ctx)
	for name, data := range snapshot.Streams {
		if err == nil && visit != nil {
			err = visit(name, data)
		}
	}
	return snapshot.State, err
}
