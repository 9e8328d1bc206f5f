package coordinator

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/lowbid-project/lowbid/internal/cluster/schedule"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

var phases = map[store.Phase]pb.Phase{
	store.Running: pb.Phase_PHASE_RUNNING,
	store.Stopped: pb.Phase_PHASE_STOPPED,
	store.Failed:  pb.Phase_PHASE_FAILED,
	store.Done:    pb.Phase_PHASE_DONE,
}

// status joins a copy of the job's record with its live figures.
func (j *job) status(record store.Job) *pb.JobStatus {
	j.mu.Lock()
	progress, r := j.progress, j.run
	j.mu.Unlock()
	status := &pb.JobStatus{
		Id: record.ID, Kind: record.Kind, Label: record.Label, Phase: phases[record.Phase], Error: record.Error,
		Progress:    &pb.Progress{Stage: progress.Stage, Done: progress.Done, Total: progress.Total, Note: progress.Note},
		Checkpoints: record.Checkpoint.Count, Version: record.Version, Arithmetic: record.Arithmetic,
		Submitted: timestamppb.New(record.Submitted),
	}
	if record.Phase != store.Running {
		return status
	}
	p := j.leader.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.scheduler.Slots() == 0 {
		status.Waiting = "waiting for workers"
	}
	if r != nil && r.share.Load() != nil {
		status.TasksPerSecond = r.share.Load().rate.perSecond(p.now())
	}
	return status
}

func (l *leader) overview() (*pb.OverviewResponse, error) {
	members, err := l.term.Members()
	if err != nil {
		return nil, err
	}
	overview := &pb.OverviewResponse{Coordinator: l.self.Address, Version: l.self.Version, Arithmetic: l.self.Arithmetic}
	for _, j := range l.allJobs() {
		overview.Jobs = append(overview.Jobs, j.status(j.stored()))
	}
	slices.SortFunc(overview.Jobs, func(a, b *pb.JobStatus) int {
		return cmp.Or(a.GetSubmitted().AsTime().Compare(b.GetSubmitted().AsTime()), cmp.Compare(a.GetId(), b.GetId()))
	})
	p := l.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, record := range members {
		if m := p.members[schedule.WorkerID(record.ID)]; m != nil {
			overview.Workers = append(overview.Workers, &pb.WorkerStatus{
				Name: record.Name, Slots: int32(record.Slots), Joined: timestamppb.New(record.Joined),
				Busy: int32(p.scheduler.Busy(m.id)), TasksPerSecond: m.rate.perSecond(p.now()),
			})
		}
	}
	return overview, nil
}
