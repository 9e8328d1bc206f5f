package coordinator

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"google.golang.org/grpc"

	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/inproc"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// Steps returns a connection to the job service, on which whatever the run
// submits or resubmits becomes one of its steps.
func (r *run) Steps() grpc.ClientConnInterface {
	r.hasSteps.Store(true)
	r.job.leader.ledger.wake()
	conn := inproc.New()
	pb.RegisterJobServiceServer(conn, &jobService{coordinator: r.job.leader.Coordinator, parent: r})
	return conn
}

// asParent returns the id that a run's steps are stored under. r is nil for a client.
// A run that has ended gets no more steps, since nothing would stop them.
func (r *run) asParent() (string, error) {
	if r == nil {
		return "", nil
	}
	return r.job.id, context.Cause(r.ctx)
}

// steps returns the job's steps, oldest first.
func (j *job) steps() []*job {
	var steps []*job
	j.leader.mu.Lock()
	defer j.leader.mu.Unlock()
	for _, other := range j.leader.jobs {
		if other.stored().Parent == j.id {
			steps = append(steps, other)
		}
	}
	return inOrder(steps)
}

// stopSteps leaves each step at a checkpoint. The job's run has been cancelled.
func (j *job) stopSteps() {
	j.leader.adding.Lock() // a step that was being added is now listed
	steps := j.steps()
	j.leader.adding.Unlock()
	var stopping sync.WaitGroup
	for _, step := range steps {
		stopping.Go(func() { _ = step.stop() }) // it fails only when the term is over
	}
	stopping.Wait()
}

func (j *job) stepCheckpoints() (count int64) {
	for _, step := range j.steps() {
		count += step.stored().Checkpoint.Count
	}
	return count
}

// Scratch makes a folder for the run's own use, which it deletes.
func (r *run) Scratch() (string, error) {
	l := r.job.leader
	if err := os.MkdirAll(l.scratchRoot(), 0o700); err != nil {
		return "", err
	}
	return os.MkdirTemp(l.scratchRoot(), l.scratchPrefix()+strconv.FormatInt(l.term.Number(), 10)+"-")
}

func (l *leader) scratchRoot() string {
	if datadir.IsBucket(l.config.DataDir) {
		return os.TempDir()
	}
	return filepath.Join(l.config.DataDir, "scratch")
}

func (l *leader) scratchPrefix() string { return "lowbid-" + string(l.cluster) + "-" }

// sweepScratch deletes the folders of earlier terms, and so never a successor's.
func (l *leader) sweepScratch() {
	entries, _ := os.ReadDir(l.scratchRoot()) // there may be none
	for _, entry := range entries {
		rest, ours := strings.CutPrefix(entry.Name(), l.scratchPrefix())
		number, _, _ := strings.Cut(rest, "-")
		if term, err := strconv.ParseInt(number, 10, 64); ours && err == nil && term < l.term.Number() {
			_ = durable.RemoveAll(filepath.Join(l.scratchRoot(), entry.Name())) // the next term tries again
		}
	}
}
