package coordinator

import (
	"context"
	"errors"
	"io"
	"regexp"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/base/registry"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

const (
	// maxUploads bounds the memory that submissions take; further ones wait.
	maxUploads    = 4
	watchInterval = 200 * time.Millisecond
)

var jobID = regexp.MustCompile(`^[A-Za-z0-9._-]{1,128}$`)

type jobService struct {
	pb.UnimplementedJobServiceServer
	coordinator *Coordinator
	uploads     chan struct{}
}

func (s *jobService) find(id string) (*job, error) {
	l, err := s.coordinator.leading()
	if err != nil {
		return nil, err
	}
	return l.find(id)
}

func (s *jobService) Submit(stream pb.JobService_SubmitServer) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	l, err := s.coordinator.leading()
	if err != nil {
		return err
	}
	record := store.Job{ID: first.GetId(), Kind: first.GetKind(), Label: first.GetLabel(), Settings: first.GetSettings()}
	if err := checkSubmission(record); err != nil {
		return err
	}
	select {
	case s.uploads <- struct{}{}:
		defer func() { <-s.uploads }()
	case <-stream.Context().Done():
		return stream.Context().Err()
	}
	bulk, err := receiveBulk(first, stream, wire.MaxUpload)
	if err != nil {
		return err
	}
	if err := l.submit(record, bulk); err != nil {
		return l.explain(err)
	}
	return stream.SendAndClose(&pb.SubmitResponse{})
}

func checkSubmission(record store.Job) error {
	if !jobID.MatchString(record.ID) {
		return status.Errorf(codes.InvalidArgument, "%.128q cannot be a job's id: use 1 to 128 letters, digits, '.', '_' or '-'", record.ID)
	}
	if len(record.Label) > wire.MaxText || !printable(record.Label) {
		return status.Errorf(codes.InvalidArgument, "a job's label is one line of at most %d bytes", wire.MaxText)
	}
	if _, known := registry.Find[task.Job](record.Kind); !known {
		return status.Error(codes.InvalidArgument, unknownKind(record.Kind).Error())
	}
	return checkSettings(record.Settings)
}

func checkSettings(settings []byte) error {
	if len(settings) > wire.MaxSettings {
		return status.Errorf(codes.InvalidArgument, "the job's settings take %d bytes, above the limit of %d", len(settings), wire.MaxSettings)
	}
	return nil
}

func receiveBulk(message *pb.SubmitRequest, stream pb.JobService_SubmitServer, limit int) (*wire.Bulk, error) {
	const overhead = 64 // so that empty messages count too
	bulk, received := new(wire.Bulk), 0
	for {
		chunk := message.GetChunk()
		if received += len(chunk.GetData()) + len(chunk.GetName()) + overhead; received > limit {
			return nil, status.Errorf(codes.ResourceExhausted, "the job is larger than the limit of %d MiB", limit>>20)
		}
		if chunk != nil {
			if err := bulk.Add(chunk); err != nil {
				return nil, status.Error(codes.InvalidArgument, err.Error())
			}
		}
		var err error
		if message, err = stream.Recv(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	if err := checkNames(bulk.Snapshot); err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	return bulk, nil
}

func (s *jobService) Resubmit(_ context.Context, request *pb.ResubmitRequest) (*pb.ResubmitResponse, error) {
	j, err := s.find(request.GetId())
	if err != nil {
		return nil, err
	}
	if err := checkSettings(request.GetSettings()); err != nil {
		return nil, err
	}
	return &pb.ResubmitResponse{}, j.leader.explain(j.resubmit(request.GetSettings()))
}

func (s *jobService) Watch(request *pb.WatchRequest, stream pb.JobService_WatchServer) error {
	j, err := s.find(request.GetId())
	if err != nil {
		return err
	}
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	var seen <-chan struct{}
	for {
		// A run that ends without changing the phase must wake us only once.
		ended := j.ended()
		if ended == seen {
			ended = nil
		}
		record := j.stored()
		if err := stream.Send(&pb.WatchResponse{Status: j.status(record)}); err != nil || record.Phase != store.Running {
			return err
		}
		select {
		case <-ticker.C:
		case <-ended:
			seen = ended
		case <-j.leader.ctx.Done():
			return errNotLeading
		case <-stream.Context().Done():
			return stream.Context().Err()
		}
	}
}

func (s *jobService) Stop(_ context.Context, request *pb.StopRequest) (*pb.StopResponse, error) {
	j, err := s.find(request.GetId())
	if err != nil {
		return nil, err
	}
	if err := j.stop(); err != nil {
		return nil, j.leader.explain(err)
	}
	return &pb.StopResponse{Status: j.status(j.stored())}, nil
}

func (s *jobService) Fetch(request *pb.FetchRequest, stream pb.JobService_FetchServer) error {
	j, err := s.find(request.GetId())
	if err != nil {
		return err
	}
	record, bulk, err := j.load(request.GetSnapshotOnly())
	if err != nil {
		return j.leader.explain(err)
	}
	if err := stream.Send(&pb.FetchResponse{Status: j.status(record), Settings: record.Settings}); err != nil {
		return err
	}
	return bulk.Send(func(chunk *pb.Chunk) error { return stream.Send(&pb.FetchResponse{Chunk: chunk}) })
}

func (s *jobService) Remove(_ context.Context, request *pb.RemoveRequest) (*pb.RemoveResponse, error) {
	j, err := s.find(request.GetId())
	if err != nil {
		return nil, err
	}
	return &pb.RemoveResponse{}, j.leader.explain(j.remove())
}

func (s *jobService) Overview(context.Context, *pb.OverviewRequest) (*pb.OverviewResponse, error) {
	l, err := s.coordinator.leading()
	if err != nil {
		return nil, err
	}
	overview, err := l.overview()
	return overview, l.explain(err)
}
