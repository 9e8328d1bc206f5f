package node

import (
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// client is the one implementation of Client, in this process or over a network.
type client struct {
	connect func(context.Context) (grpc.ClientConnInterface, error)
	close   func() error
}

func (c *client) Close() error { return c.close() }

// call repeats a request until a leader answers it. lost, unless nil, hears of
// each attempt that failed.
func (c *client) call(ctx context.Context, lost func(), request func(context.Context, pb.JobServiceClient) error) error {
	for {
		conn, err := c.connect(ctx)
		if err != nil {
			return err
		}
		attempt, end := context.WithCancelCause(ctx)
		go func() { end(watchLeader(attempt, conn)) }()
		err = request(attempt, pb.NewJobServiceClient(conn))
		silent := errors.Is(context.Cause(attempt), wire.ErrSilent)
		end(nil)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case !silent && status.Code(err) != codes.Unavailable:
			return plain(err)
		case lost != nil:
			lost()
		}
		if err := pause(ctx); err != nil {
			return err
		}
	}
}

func (c *client) Submit(ctx context.Context, job Job) error {
	return c.call(ctx, nil, func(ctx context.Context, service pb.JobServiceClient) error {
		stream, err := service.Submit(ctx)
		if err != nil {
			return err
		}
		err = stream.Send(&pb.SubmitRequest{Id: job.ID, Kind: job.Kind, Label: wire.Text(job.Label), Settings: job.Settings})
		if err == nil {
			bulk := wire.Bulk{Input: job.Input, Attachment: job.Attachment, Snapshot: job.Snapshot}
			err = bulk.Send(func(chunk *pb.Chunk) error { return stream.Send(&pb.SubmitRequest{Chunk: chunk}) })
		}
		if err == nil || errors.Is(err, io.EOF) { // EOF: the answer came early
			_, err = stream.CloseAndRecv()
		}
		return err
	})
}

func (c *client) Resubmit(ctx context.Context, id string, settings []byte) error {
	return c.call(ctx, nil, func(ctx context.Context, service pb.JobServiceClient) error {
		_, err := service.Resubmit(ctx, &pb.ResubmitRequest{Id: id, Settings: settings})
		return err
	})
}

func (c *client) Wait(ctx context.Context, id string, progress func(Status)) (Status, error) {
	if progress == nil {
		progress = func(Status) {}
	}
	return c.watch(ctx, id, progress)
}

func (c *client) Status(ctx context.Context, id string) (Status, error) {
	return c.watch(ctx, id, nil)
}

// watch follows a job to its end, or returns its first status if follow is nil.
func (c *client) watch(ctx context.Context, id string, follow func(Status)) (Status, error) {
	last := Status{ID: id, Phase: Running}
	lost := func() {
		if follow != nil {
			last.Waiting, last.TasksPerSecond = "reconnecting to the coordinator", 0
			follow(last)
		}
	}
	err := c.call(ctx, lost, func(ctx context.Context, service pb.JobServiceClient) error {
		stream, err := service.Watch(ctx, &pb.WatchRequest{Id: id})
		if err != nil {
			return err
		}
		for {
			update, err := stream.Recv()
			if err != nil {
				return err
			}
			if last = statusOf(update.GetStatus()); last.Phase != Running || follow == nil {
				return nil
			}
			follow(last)
		}
	})
	return last, err
}

func (c *client) Stop(ctx context.Context, id string) (Status, error) {
	var stopped *pb.StopResponse
	err := c.call(ctx, nil, func(ctx context.Context, service pb.JobServiceClient) (err error) {
		stopped, err = service.Stop(ctx, &pb.StopRequest{Id: id})
		return err
	})
	return statusOf(stopped.GetStatus()), err
}

func (c *client) Snapshot(ctx context.Context, id string) (task.Snapshot, error) {
	job, _, err := c.fetch(ctx, &pb.FetchRequest{Id: id, SnapshotOnly: true})
	return job.Snapshot, err
}

func (c *client) Fetch(ctx context.Context, id string) (Job, Status, error) {
	return c.fetch(ctx, &pb.FetchRequest{Id: id})
}

func (c *client) fetch(ctx context.Context, request *pb.FetchRequest) (Job, Status, error) {
	var first *pb.FetchResponse
	var bulk wire.Bulk
	err := c.call(ctx, nil, func(ctx context.Context, service pb.JobServiceClient) error {
		bulk = wire.Bulk{}
		stream, err := service.Fetch(ctx, request)
		if err != nil {
			return err
		}
		for first, err = stream.Recv(); err == nil; {
			var next *pb.FetchResponse
			if next, err = stream.Recv(); errors.Is(err, io.EOF) {
				return nil
			} else if err == nil {
				err = bulk.Add(next.GetChunk())
			}
		}
		return err
	})
	if err != nil {
		return Job{}, Status{}, err
	}
	status := statusOf(first.GetStatus())
	return Job{
		ID: status.ID, Kind: status.Kind, Label: status.Label, Settings: first.GetSettings(),
		Input: bulk.Input, Attachment: bulk.Attachment, Snapshot: bulk.Snapshot,
	}, status, nil
}

func (c *client) Remove(ctx context.Context, id string) error {
	repeated := false
	err := c.call(ctx, func() { repeated = true }, func(ctx context.Context, service pb.JobServiceClient) error {
		_, err := service.Remove(ctx, &pb.RemoveRequest{Id: id})
		return err
	})
	if repeated && errors.Is(err, ErrNotFound) {
		return nil // the attempt whose answer was lost had worked
	}
	return err
}

func (c *client) Overview(ctx context.Context) (Overview, error) {
	var overview *pb.OverviewResponse
	err := c.call(ctx, nil, func(ctx context.Context, service pb.JobServiceClient) (err error) {
		overview, err = service.Overview(ctx, &pb.OverviewRequest{})
		return err
	})
	return overviewOf(overview), err
}
