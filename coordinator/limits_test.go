package coordinator

import (
	"context"
	"math"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// The coordinator as a whole is tested through its client, in internal/node.

type endlessUpload struct {
	chunk *pb.Chunk
}

func (u endlessUpload) Recv() (*pb.SubmitRequest, error) {
	return &pb.SubmitRequest{Chunk: u.chunk}, nil
}

func TestAnEndlessUploadIsCutOff(t *testing.T) {
	for _, chunk := range []*pb.Chunk{{Part: pb.Part_PART_INPUT, Data: make([]byte, 1000)}, {Part: pb.Part_PART_STATE}, nil} {
		if err := new(upload).receive(nil, endlessUpload{chunk}, 1<<20); status.Code(err) != codes.ResourceExhausted {
			t.Errorf("chunks like %v: %v", chunk, err)
		}
	}
}

func TestJobsAreLimited(t *testing.T) {
	for phase, limit := range map[store.Phase]int{store.Running: maxRunningJobs, store.Done: maxStoredJobs} {
		l := &leader{jobs: map[string]*job{}}
		for i := range limit {
			l.jobs[string(rune(i))] = &job{record: store.Job{Phase: phase}}
		}
		if err := l.checkRoom(store.Job{ID: "one more"}, true); status.Code(err) != codes.ResourceExhausted {
			t.Errorf("beyond %d %s jobs: %v", limit, phase, err)
		}
	}
}

func TestAJobsQueueIsLimited(t *testing.T) {
	p := newPool(t.Context(), newMetrics(nil))
	s := p.addJob(nil, "")
	s.queued = maxQueuedTasks - 1
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if _, err := p.run(ctx, s, make([]task.Task, 2)); err == nil || !strings.Contains(err.Error(), "under way") {
		t.Errorf("got %v", err)
	}
}

func TestMeterReadsASteadyRateFromTheStart(t *testing.T) {
	const step = 10 * time.Millisecond
	m := newMeter(time.Hour)
	for now := time.Hour + step; now < time.Hour+time.Minute; now += step {
		if m.add(now, 3); math.Abs(m.perSecond(now)-300) > 1 {
			t.Fatalf("after %v it reads %v, want 300", now-time.Hour, m.perSecond(now))
		}
	}
}
