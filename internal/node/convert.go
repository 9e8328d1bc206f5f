package node

import (
	"errors"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

var phases = map[pb.Phase]Phase{
	pb.Phase_PHASE_RUNNING: Running,
	pb.Phase_PHASE_STOPPED: Stopped,
	pb.Phase_PHASE_FAILED:  Failed,
	pb.Phase_PHASE_DONE:    Done,
}

func statusOf(job *pb.JobStatus) Status {
	var steps []Status
	for _, step := range job.GetSteps() {
		steps = append(steps, statusOf(step))
	}
	progress := job.GetProgress()
	return Status{
		ID: job.GetId(), Kind: job.GetKind(), Label: job.GetLabel(), Phase: phases[job.GetPhase()], Error: job.GetError(),
		Progress: task.Progress{Stage: progress.GetStage(), Done: progress.GetDone(), Total: progress.GetTotal(), Note: progress.GetNote()},
		Waiting:  job.GetWaiting(), Checkpoints: job.GetCheckpoints(), TasksPerSecond: job.GetTasksPerSecond(),
		Version: job.GetVersion(), Arithmetic: job.GetArithmetic(), Submitted: job.GetSubmitted().AsTime(),
		Left: time.Duration(job.GetSecondsLeft() * float64(time.Second)), Admitted: job.GetAdmitted(), Refused: job.GetRefused(),
		Steps: steps,
	}
}

func overviewOf(message *pb.OverviewResponse) Overview {
	overview := Overview{Coordinator: message.GetCoordinator(), Version: message.GetVersion(), Arithmetic: message.GetArithmetic()}
	for _, job := range message.GetJobs() {
		overview.Jobs = append(overview.Jobs, statusOf(job))
	}
	for _, worker := range message.GetWorkers() {
		overview.Workers = append(overview.Workers, WorkerStatus{
			Name: worker.GetName(), Slots: int(worker.GetSlots()), Busy: int(worker.GetBusy()),
			TasksPerSecond: worker.GetTasksPerSecond(), Joined: worker.GetJoined().AsTime(),
		})
	}
	return overview
}

// classified is an error that also matches a sentinel, without repeating its text.
type classified struct {
	error
	class error
}

func (c classified) Unwrap() []error { return []error{c.error, c.class} }

var classes = map[codes.Code]error{
	codes.NotFound:           ErrNotFound,
	codes.AlreadyExists:      ErrConflict,
	codes.FailedPrecondition: ErrRunning,
}

// plain strips gRPC's wrapping from a coordinator's answer.
func plain(err error) error {
	answer := status.Convert(err)
	err = errors.New(answer.Message())
	if class := classes[answer.Code()]; class != nil {
		return classified{err, class}
	}
	return err
}
