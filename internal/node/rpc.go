package node

import (
	"cmp"
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// client is the one implementation of Client, in this process or over a network.
type client struct {
	connect func(context.Context) (grpc.ClientConnInterface, error)
	close   func() error
	// inProcess means that the coordinator is this build, cannot fall silent, and can share an input.
	inProcess bool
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
		if !c.inProcess {
			go func() { end(watchLeader(attempt, conn)) }()
		}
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

// order is call for a request that gives the cluster work. It asks first, in the same
// attempt, whether the coordinator would refuse what it does not understand.
func (c *client) order(ctx context.Context, request func(context.Context, pb.JobServiceClient) error) error {
	var refusal error
	err := c.call(ctx, nil, func(ctx context.Context, service pb.JobServiceClient) error {
		overview, err := service.Overview(ctx, &pb.OverviewRequest{IdentityOnly: true})
		if overview.GetChecksJobs() {
			return request(ctx, service)
		}
		if err == nil {
			refusal = usage.Errorf("the cluster runs version %s, which would drop in silence what it does not "+
				"understand of a job from version %s; upgrade the cluster, or use its version here",
				overview.GetVersion(), build.Identity())
		}
		return err
	})
	return cmp.Or(err, refusal)
}

func (c *client) Check(ctx context.Context) error {
	return c.order(ctx, func(context.Context, pb.JobServiceClient) error { return nil })
}

func (c *client) version() string {
	if c.inProcess {
		return ""
	}
	return build.Identity()
}

func (c *client) Submit(ctx context.Context, job Job) error {
	inputChunk := wire.ChunkSize
	if c.inProcess {
		inputChunk = wire.Whole
	}
	return c.order(ctx, func(ctx context.Context, service pb.JobServiceClient) error {
		stream, err := service.Submit(ctx)
		if err != nil {
			return err
		}
		err = stream.Send(&pb.SubmitRequest{
			Id: job.ID, Kind: job.Kind, Label: wire.Text(job.Label), Settings: job.Settings, Version: c.version(),
		})
		if err == nil {
			bulk := wire.Bulk{Input: job.Input, Attachment: job.Attachment, Snapshot: job.Snapshot}
			err = bulk.Send(inputChunk, func(chunk *pb.Chunk) error { return stream.Send(&pb.SubmitRequest{Chunk: chunk}) })
		}
		if err == nil || errors.Is(err, io.EOF) { // EOF: the answer came early
			_, err = stream.CloseAndRecv()
		}
		return err
	})
}

func (c *client) Resubmit(ctx context.Context, id string, settings []byte) error {
	return c.order(ctx, func(ctx context.Context, service pb.JobServiceClient) error {
		_, err := service.Resubmit(ctx, &pb.ResubmitRequest{Id: id, Settings: settings, Version: c.version()})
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

func (c *client) Replace(ctx context.Context, job Job) error {
	err := c.Submit(ctx, job)
	if !errors.Is(err, ErrConflict) {
		return err
	}
	if _, err := c.Stop(ctx, job.ID); err != nil {
		return err
	}
	if err := c.remove(ctx, &pb.RemoveRequest{Id: job.ID, KeepSteps: true}); err != nil {
		return err
	}
	return c.Submit(ctx, job)
}

func (c *client) Remove(ctx context.Context, id string) error {
	return c.remove(ctx, &pb.RemoveRequest{Id: id})
}

func (c *client) remove(ctx context.Context, request *pb.RemoveRequest) error {
	repeated := false
	err := c.call(ctx, func() { repeated = true }, func(ctx context.Context, service pb.JobServiceClient) error {
		_, err := service.Remove(ctx, request)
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
