package coordinator

import (
	"context"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/registry"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// isForeign tells a client that may say more than this coordinator understands. One
// that gives no version is of the first release, whose jobs every later one runs.
func (c *Coordinator) isForeign(client string) bool { return client != "" && client != c.self.Version }

func (c *Coordinator) nameVersions(client string, err error) error {
	if err == nil || !c.isForeign(client) {
		return err
	}
	return fmt.Errorf("%w (the job comes from version %s, and this cluster runs version %s; use the same on both)",
		err, client, c.self.Version)
}

// strictly wraps a job so that it is refused if any field of its settings or input
// would be dropped. Often only the workers decode the input, so it is loaded here first.
func strictly(kind string, drive task.Job) task.Job {
	return func(ctx context.Context, host task.Host) (err error) {
		watch := codec.NewWatch(host.Settings(), host.Input())
		defer watch.Close()
		if load, found := registry.Find[task.Loader](kind); found {
			_, err = load(host.Input())
		}
		if err == nil {
			err = drive(ctx, host)
		}
		if watch.Err() != nil {
			return usage.Errorf("the cluster refuses the job: %w", watch.Err())
		}
		return err
	}
}
