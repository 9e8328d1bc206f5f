package node

import (
	"context"
	"errors"
	"io"

	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

func (c *client) Snapshot(ctx context.Context, id string) (task.Snapshot, error) {
	job, _, err := c.fetch(ctx, &pb.FetchRequest{Id: id, SnapshotOnly: true}, nil)
	return job.Snapshot, err
}

func (c *client) Stream(ctx context.Context, id string, sink Sink) (Job, Status, error) {
	return c.fetch(ctx, &pb.FetchRequest{Id: id, SnapshotOnly: true}, sink)
}

func (c *client) Fetch(ctx context.Context, id string, sink Sink) (Job, Status, error) {
	return c.fetch(ctx, &pb.FetchRequest{Id: id}, sink)
}

func (c *client) fetch(ctx context.Context, request *pb.FetchRequest, sink Sink) (Job, Status, error) {
	var first *pb.FetchResponse
	var bulk wire.Bulk
	add := func(chunk *pb.Chunk) error {
		if sink != nil && chunk.GetPart() == pb.Part_PART_STREAM {
			return sink.Append(chunk.GetName(), chunk.GetData())
		}
		return bulk.Add(chunk)
	}
	err := c.call(ctx, nil, func(ctx context.Context, service pb.JobServiceClient) error {
		if bulk = (wire.Bulk{}); sink != nil {
			sink.Reset()
		}
		stream, err := service.Fetch(ctx, request)
		if err != nil {
			return err
		}
		for first, err = stream.Recv(); err == nil; {
			var next *pb.FetchResponse
			if next, err = stream.Recv(); errors.Is(err, io.EOF) {
				return nil
			} else if err == nil {
				err = add(next.GetChunk())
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
