package node

import (
	"context"
	"errors"
	"sync"
	"time"

	"google.golang.org/grpc"

	"github.com/lowbid-project/lowbid/coordinator"
	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/machine"
	"github.com/lowbid-project/lowbid/internal/cluster/inproc"
	"github.com/lowbid-project/lowbid/worker"
)

// StartLocal runs a coordinator, an embedded etcd and a worker in this process,
// with no listener. The cluster keeps its state in dir, and computes on workers
// cores, or on all if that is not positive. A job that was interrupted stays
// Stopped until it is resubmitted. ctx bounds the start alone.
func StartLocal(ctx context.Context, dir string, workers int) (Client, error) {
	c, err := coordinator.New(ctx, coordinator.Config{
		DataDir: dir, Address: "this process", Version: build.Identity(), HoldJobs: true, JobMemory: machine.Memory(),
	})
	if err != nil {
		return nil, err
	}
	conn := inproc.New()
	c.Register(conn)

	life, end := context.WithCancelCause(context.WithoutCancel(ctx))
	connect := func(ctx context.Context) (grpc.ClientConnInterface, error) {
		for life.Err() == nil && ctx.Err() == nil {
			if probe(ctx, conn) == nil {
				return conn, nil
			}
			time.Sleep(time.Millisecond) // its election takes a few
		}
		return nil, errors.Join(context.Cause(life), ctx.Err())
	}
	var running sync.WaitGroup
	running.Go(func() { end(c.Run(life)) })
	// One worker with many slots shares one cache, and evens out their load exactly.
	running.Go(func() {
		end(worker.Run(life, worker.Config{Connect: connect, Name: "local", Slots: workers, Version: build.Identity()}))
	})
	local := &client{connect: connect, inProcess: true, close: sync.OnceValue(func() error {
		end(errClosed)
		running.Wait()
		c.Close()
		return nil
	})}
	if err := awaitWorker(ctx, local); err != nil {
		return nil, errors.Join(err, local.Close())
	}
	return local, nil
}

var errClosed = errors.New("the cluster is closed")

// awaitWorker keeps a job from starting out as if there were no workers.
func awaitWorker(ctx context.Context, c Client) error {
	for {
		overview, err := c.Overview(ctx)
		if err != nil || len(overview.Workers) > 0 {
			return err
		}
		time.Sleep(time.Millisecond)
	}
}
