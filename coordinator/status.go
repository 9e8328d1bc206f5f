package coordinator

import (
	"fmt"
	"slices"
	"time"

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

// status describes a job as of one record, with its steps.
func (j *job) status(record store.Job) *pb.JobStatus { return j.statusWith(record, j.steps()) }

func (j *job) statusWith(record store.Job, steps []*job) *pb.JobStatus {
	status := j.ownStatus(record)
	if r := j.latestRun(); record.Phase == store.Running && r != nil && r.hasSteps.Load() {
		status.Admitted, status.Waiting = false, ""
	}
	var waiting []string
	for _, child := range steps {
		step := child.ownStatus(child.stored())
		status.Steps = append(status.Steps, step)
		status.Checkpoints += step.GetCheckpoints()
		if step.GetPhase() == pb.Phase_PHASE_RUNNING && record.Phase == store.Running {
			status.Admitted = status.GetAdmitted() || step.GetAdmitted()
			status.TasksPerSecond += step.GetTasksPerSecond()
			status.SecondsLeft = max(status.GetSecondsLeft(), step.GetSecondsLeft())
			waiting = append(waiting, step.GetWaiting())
		}
	}
	if len(waiting) > 0 && !slices.Contains(waiting, "") {
		status.Waiting = waiting[0]
	}
	return status
}

// ownStatus joins a copy of the job's record with its live figures.
func (j *job) ownStatus(record store.Job) *pb.JobStatus {
	j.mu.Lock()
	progress, r, left := j.progress, j.run, j.pace.left(j.progress)
	j.mu.Unlock()
	status := &pb.JobStatus{
		Id: record.ID, Kind: record.Kind, Label: record.Label, Phase: phases[record.Phase],
		Error: record.Error, Refused: record.Refused, Admitted: record.Phase == store.Done,
		Progress:    &pb.Progress{Stage: progress.Stage, Done: progress.Done, Total: progress.Total, Note: progress.Note},
		Checkpoints: record.Checkpoint.Count, Version: record.Version, Arithmetic: record.Arithmetic,
		Submitted: timestamppb.New(record.Submitted),
	}
	if record.Phase != store.Running || r == nil {
		return status
	}
	status.Admitted = r.admitted.Load()
	status.TasksPerSecond, status.Waiting = j.leader.pool.describe(r.share.Load())
	if j.leader.ledger.waits(r) {
		status.Waiting = "waiting for memory that other jobs hold"
	}
	if status.GetWaiting() == "" {
		status.SecondsLeft = left.Seconds()
	}
	return status
}

// describe gives a share's rate of tasks, and why it stands still if it does. s may be nil.
func (p *pool) describe(s *share) (rate float64, waiting string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.scheduler.Slots() == 0 {
		return 0, "waiting for workers"
	} else if s == nil {
		return 0, ""
	}
	switch holder, stalled := p.scheduler.Stall(s.id); {
	case !stalled:
	case holder == s.id:
		waiting = "waiting for a task that takes far longer than its like, and may never return"
	case p.shares[holder] == nil:
		waiting = "waiting for slots that an ended job's tasks still hold; restart the workers"
	case p.shares[holder].family != s.family:
		waiting = fmt.Sprintf("waiting for slots that tasks of job %s hold", p.shares[holder].family)
	}
	return s.rate.perSecond(p.now()), waiting
}

// pace extrapolates the progress that a run has made since its first report.
type pace struct {
	since time.Time
	from  int64
}

func (p *pace) observe(before, after store.Progress) {
	if p.since.IsZero() || before.Total == 0 || after.Done < before.Done {
		p.since, p.from = time.Now(), after.Done
	}
}

// left is 0 until there is a pace.
func (p *pace) left(progress store.Progress) time.Duration {
	elapsed := time.Since(p.since)
	if p.since.IsZero() || elapsed < time.Second || progress.Done <= p.from || progress.Total <= progress.Done {
		return 0
	}
	const century = 100 * 365 * 24 * time.Hour
	share := float64(progress.Total-progress.Done) / float64(progress.Done-p.from)
	return time.Duration(min(share*float64(elapsed), float64(century)))
}

func (l *leader) overview() (*pb.OverviewResponse, error) {
	members, err := l.term.Members()
	if err != nil {
		return nil, err
	}
	overview := &pb.OverviewResponse{Coordinator: l.self.Address, Version: l.self.Version, Arithmetic: l.self.Arithmetic}
	// A step whose job is gone is listed as a job, so that it can be removed.
	byParent := map[string][]*job{}
	for _, j := range l.allJobs() {
		parent := j.stored().Parent
		if _, err := l.find(parent); err != nil {
			parent = ""
		}
		byParent[parent] = append(byParent[parent], j)
	}
	for _, j := range byParent[""] {
		record := j.stored()
		overview.Jobs = append(overview.Jobs, j.statusWith(record, byParent[record.ID]))
	}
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
