package coordinator

import (
	"context"
	"regexp"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/base/registry"
	"github.com/lowbid-project/lowbid/internal/cluster/inproc"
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
	// uploads is nil, and parent is not, for the service that a run's steps go through.
	uploads chan struct{}
	parent  *run
}

func (s *jobService) leading() (*leader, error) {
	if s.parent != nil {
		return s.parent.job.leader, nil
	}
	return s.coordinator.leading()
}

func (s *jobService) find(id string) (*job, error) {
	l, err := s.leading()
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
	l, err := s.leading()
	if err != nil {
		return err
	}
	u := &upload{leader: l, record: store.Job{
		ID: first.GetId(), Kind: first.GetKind(), Label: first.GetLabel(),
		Settings: first.GetSettings(), Client: clientVersion(first.GetVersion()),
	}}
	defer u.discard()
	if err := l.checkSubmission(u.record); err != nil {
		return err
	}
	// A client in this process shares its input, which costs nothing more to hold.
	shared, limit := inproc.Carries(stream.Context()), wire.MaxUpload
	if !shared {
		limit = int(min(wire.MaxUpload, l.config.JobMemory/maxUploads))
		select {
		case s.uploads <- struct{}{}:
			defer func() { <-s.uploads }()
		case <-stream.Context().Done():
			return stream.Context().Err()
		}
	}
	_, err = l.find(u.record.ID)
	u.repeated = err == nil
	if err := u.receive(first, stream, limit); err != nil {
		return l.explain(err)
	}
	var lent []byte
	if shared {
		lent = u.bulk.Input
	}
	if err := u.finish(s.parent, lent); err != nil {
		return l.explain(err)
	}
	return stream.SendAndClose(&pb.SubmitResponse{})
}

// clientVersion makes a client's word fit to store and to show.
func clientVersion(version string) string {
	if len(version) > wire.MaxName || !printable(version) {
		return "(unreadable)"
	}
	return version
}

func (l *leader) checkSubmission(record store.Job) error {
	if !jobID.MatchString(record.ID) {
		return status.Errorf(codes.InvalidArgument, "%.128q cannot be a job's id: use 1 to 128 letters, digits, '.', '_' or '-'", record.ID)
	}
	if len(record.Label) > wire.MaxText || !printable(record.Label) {
		return status.Errorf(codes.InvalidArgument, "a job's label is one line of at most %d bytes", wire.MaxText)
	}
	if _, known := registry.Find[task.Job](record.Kind); !known {
		return status.Error(codes.InvalidArgument, l.nameVersions(record.Client, unknownKind(record.Kind)).Error())
	}
	return checkSettings(record.Settings)
}

func checkSettings(settings []byte) error {
	if len(settings) > wire.MaxSettings {
		return status.Errorf(codes.InvalidArgument, "the job's settings take %d bytes, above the limit of %d", len(settings), wire.MaxSettings)
	}
	return nil
}

func (s *jobService) Resubmit(_ context.Context, request *pb.ResubmitRequest) (*pb.ResubmitResponse, error) {
	j, err := s.find(request.GetId())
	if err != nil {
		return nil, err
	}
	if err := checkSettings(request.GetSettings()); err != nil {
		return nil, err
	}
	err = j.resubmit(request.GetSettings(), clientVersion(request.GetVersion()), s.parent)
	return &pb.ResubmitResponse{}, j.leader.explain(err)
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
	return j.leader.explain(j.read(func(record store.Job) error {
		if err := stream.Send(&pb.FetchResponse{Status: j.status(record), Settings: record.Settings}); err != nil {
			return err
		}
		return j.send(record, request.GetSnapshotOnly(), func(chunk *pb.Chunk) error {
			return stream.Send(&pb.FetchResponse{Chunk: chunk})
		})
	}))
}

func (s *jobService) Remove(_ context.Context, request *pb.RemoveRequest) (*pb.RemoveResponse, error) {
	j, err := s.find(request.GetId())
	if err != nil {
		return nil, err
	}
	return &pb.RemoveResponse{}, j.leader.explain(j.remove(request.GetKeepSteps()))
}

func (s *jobService) Overview(_ context.Context, request *pb.OverviewRequest) (*pb.OverviewResponse, error) {
	if request.GetIdentityOnly() {
		return &pb.OverviewResponse{Version: s.coordinator.self.Version, ChecksJobs: true}, nil
	}
	l, err := s.leading()
	if err != nil {
		return nil, err
	}
	overview, err := l.overview()
	return overview, l.explain(err)
}
