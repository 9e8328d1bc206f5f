package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/job/budget"
	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// scaledGrid has a value inside its input, as a bootstrap does.
var scaledGrid = grid.Register("scaled", func(input []byte) (grid.Func, error) {
	var outer struct{ Inner []byte }
	var inner struct{ Scale float64 }
	err := codec.Decode(input, &outer)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		cells[0].Outcomes[0] = inner.Scale * float64(draw)
		return nil
	}, errors.Join(err, codec.Decode(outer.Inner, &inner))
})

func requireText(t testing.TB, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}

func TestAJobThatIsNotFullyUnderstoodIsRefused(t *testing.T) {
	t.Parallel()
	c := startNetworked(t, 1, 1)
	type fields = map[string]any
	plan, input := fields{"Draws": 2, "Settings": 1, "Outcomes": 1}, fields{"Scale": 2}
	for id, job := range map[string]struct {
		version     string
		plan, input fields
		want        Phase
	}{
		"understood":   {"v9.0.0", plan, input, Done},
		"new-field":    {"v9.0.0", plan, fields{"Scale": 2, "Shift": 1}, Failed},
		"new-setting":  {"v9.0.0", fields{"Draws": 2, "Settings": 1, "Outcomes": 1, "Thin": 2}, input, Failed},
		"of-a-release": {"", plan, fields{"Scale": 2, "Retired": 1}, Done},
	} {
		must(t, c.(*client).call(t.Context(), nil, func(ctx context.Context, service pb.JobServiceClient) error {
			stream, err := service.Submit(ctx)
			must(t, err)
			must(t, stream.Send(&pb.SubmitRequest{
				Id: id, Kind: string(scaledGrid), Settings: codec.Encode(job.plan), Version: job.version,
				Chunk: &pb.Chunk{Part: pb.Part_PART_INPUT, Data: codec.Encode(fields{"Inner": codec.Encode(job.input)})},
			}))
			_, err = stream.CloseAndRecv()
			return err
		}))
		if status := awaitPhase(t, c, id, job.want); job.want == Failed {
			requireText(t, status.Error, "setting or field", "v9.0.0", build.Identity())
			if !status.Refused || status.Checkpoints > 0 {
				t.Errorf("%s: %+v", id, status)
			}
		}
	}
}

// releasedService answers as the first release does, which does not say that it checks jobs.
type releasedService struct {
	pb.UnimplementedJobServiceServer
	t *testing.T
}

func (releasedService) Overview(context.Context, *pb.OverviewRequest) (*pb.OverviewResponse, error) {
	return &pb.OverviewResponse{Version: "v0.1.0"}, nil
}

func (s releasedService) Submit(pb.JobService_SubmitServer) error {
	s.t.Error("the job was sent")
	return nil
}

func TestAReleasedCoordinatorIsGivenNoJob(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	server, leading := grpc.NewServer(), health.NewServer()
	leading.SetServingStatus(pb.JobService_ServiceDesc.ServiceName, healthpb.HealthCheckResponse_SERVING)
	healthpb.RegisterHealthServer(server, leading)
	pb.RegisterJobServiceServer(server, releasedService{t: t})
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	c := dial(t, at(listener.Addr().String()))
	for _, err := range []error{c.Submit(t.Context(), Job{ID: "job"}), c.Resubmit(t.Context(), "job", nil)} {
		requireText(t, fmt.Sprint(err), "v0.1.0", build.Identity())
	}
}

func TestJobsAreHeldToTheBudget(t *testing.T) {
	t.Parallel()
	address, _ := startCoordinator(t, CoordinatorOptions{JobMemoryMiB: 200, JobDiskMiB: 1})
	c := dial(t, at(address))
	claiming := func(mebibytes ...float64) task.Job {
		return func(ctx context.Context, host task.Host) error {
			for _, size := range mebibytes {
				if err := budget.Claim(ctx, host, budget.Size{Memory: size * (1 << 20), Of: "the draws"}); err != nil {
					return err
				}
			}
			<-ctx.Done()
			return nil
		}
	}
	wide := grid.Plan{Draws: 50_000, Settings: 10_000, Outcomes: 7}
	must(t, c.Submit(t.Context(), Job{ID: "wide", Kind: string(scaledGrid), Settings: wide.Encode()}))
	requireText(t, awaitPhase(t, c, "wide", Failed).Error, "29.8 GiB", "--job-disk-mib")
	startScript(t, c, "growing", claiming(100, 300))
	requireText(t, awaitPhase(t, c, "growing", Failed).Error, "the draws would take 300 MiB", "--job-memory-mib")
	startScript(t, c, "unstated", func(ctx context.Context, host task.Host) (err error) {
		for err == nil {
			err = host.Commit(ctx, task.Snapshot{Streams: map[string][]byte{"s": make([]byte, 300_000)}})
		}
		return err
	})
	if status := awaitPhase(t, c, "unstated", Failed); !status.Refused || status.Checkpoints != 3 {
		t.Errorf("a job that stores without end: %+v", status)
	}

	startScript(t, c, "first", claiming(150))
	awaitStatus(t, c, "first", func(s Status) bool { return s.Admitted })
	startScript(t, c, "second", claiming(150))
	awaitStatus(t, c, "second", func(s Status) bool { return strings.Contains(s.Waiting, "memory") && !s.Admitted })
	_, err := c.Stop(t.Context(), "first")
	must(t, err)
	awaitStatus(t, c, "second", func(s Status) bool { return s.Admitted })
}

func awaitStatus(t testing.TB, c Client, id string, holds func(Status) bool) (status Status) {
	t.Helper()
	eventually(t, "a status of "+id, func() bool {
		var err error
		status, err = c.Status(t.Context(), id)
		return err == nil && holds(status)
	})
	return status
}

var blocked, unblock = make(chan struct{}), make(chan struct{})

func init() {
	task.RegisterKind("block", func([]byte) (task.Func, error) {
		return func(context.Context, []byte) ([]byte, error) {
			blocked <- struct{}{}
			<-unblock
			return nil, nil
		}, nil
	})
}

func TestATaskThatNeverReturnsIsNamedAndLosesItsSlot(t *testing.T) {
	t.Parallel()
	c := startNetworked(t, 1, 2)
	startScript(t, c, "stuck", func(ctx context.Context, host task.Host) error {
		_, err := host.Run(ctx, []task.Task{{Kind: "block"}, {Kind: "block"}})
		return err
	})
	<-blocked
	<-blocked
	submit(t, c, "next", small)
	awaitStatus(t, c, "next", func(s Status) bool { return strings.Contains(s.Waiting, "tasks of job stuck hold") })
	_, err := c.Stop(t.Context(), "stuck")
	must(t, err)
	finish(t, c, "next", small)
	// When they return after all, they answer nothing twice.
	unblock <- struct{}{}
	unblock <- struct{}{}
	submit(t, c, "last", small)
	finish(t, c, "last", small)
}

func TestStepsEndWithTheirJobAndPassToItsSuccessor(t *testing.T) {
	t.Parallel()
	c := startNetworked(t, 1, 2)
	running := func(settings testjob.Settings, input string) Job {
		script := task.Job(func(ctx context.Context, host task.Host) error {
			steps, scratch, err := Steps(host)
			if err != nil {
				return err
			}
			defer os.RemoveAll(scratch)
			step := Job{ID: "step", Kind: testjob.Kind, Settings: settings.Encode(), Input: inputOf("step")}
			if err := errors.Join(steps.Submit(ctx, step), steps.Resubmit(ctx, step.ID, step.Settings)); err != nil {
				return err
			}
			_, err = steps.Wait(ctx, step.ID, nil)
			return err
		})
		key := fmt.Sprintf("%p", &script)
		scripts.Store(key, script)
		return Job{ID: "whole", Kind: "script", Settings: []byte(key), Input: []byte(input)}
	}
	must(t, c.Replace(t.Context(), running(hangingAt(10, small), "first")))
	awaitStatus(t, c, "whole", func(s Status) bool { return len(s.Steps) == 1 && s.Steps[0].Progress.Done == 10 })
	if overview, err := c.Overview(t.Context()); err != nil || len(overview.Jobs) != 1 {
		t.Errorf("%+v, %v", overview, err)
	}
	_, err := c.Stop(t.Context(), "whole")
	must(t, err)
	checkPhase(t, c, "step", Stopped)

	fromTen := small
	fromTen.Fault = testjob.Fail // at step 0
	must(t, c.Replace(t.Context(), running(fromTen, "second")))
	awaitPhase(t, c, "whole", Done)
	finish(t, c, "step", small)
	must(t, c.Remove(t.Context(), "whole"))
	if _, err := c.Status(t.Context(), "step"); !errors.Is(err, ErrNotFound) {
		t.Errorf("the step of a removed job: %v", err)
	}
}

func TestALocalClusterSharesTheClientsInput(t *testing.T) {
	t.Parallel()
	input, seen := make([]byte, 1<<20), make(chan *byte, 2)
	kind := fmt.Sprintf("where-%p", &input)
	task.RegisterKind(kind, func(input []byte) (task.Func, error) {
		seen <- &input[0]
		return func(context.Context, []byte) ([]byte, error) { return nil, nil }, nil
	})
	task.RegisterJob(kind, func(ctx context.Context, host task.Host) error {
		seen <- &host.Input()[0]
		_, err := host.Run(ctx, []task.Task{{Kind: kind}})
		return err
	})
	c := startLocal(t, t.TempDir(), 1)
	must(t, c.Submit(t.Context(), Job{ID: "job", Kind: kind, Input: input}))
	awaitPhase(t, c, "job", Done)
	if first, second := <-seen, <-seen; first != &input[0] || second != &input[0] {
		t.Error("the input was copied")
	}
}
