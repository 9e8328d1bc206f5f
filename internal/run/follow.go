package run

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
)

// stopTimeout bounds the wait for a job to reach a checkpoint.
const stopTimeout = 30 * time.Second

// follow waits for a step's job, stops it if ctx ends, and stores what it has done.
func (s *stepRunner) follow(ctx context.Context, client node.Client, id string, step model.Step, record runfolder.Step) error {
	l, name := s.options.link, s.scope+"/"+step.Name
	progress, done := l.show(id, step.Name)
	defer done()
	var copied int64
	nextCopy := time.Now()
	status, err := client.Wait(ctx, id, func(status node.Status) {
		progress(status)
		// `summary` cannot reach a cluster in this process, so it reads these copies.
		began := time.Now()
		if step.Extendable && !l.hosted && status.Waiting == "" && status.Checkpoints != copied && began.After(nextCopy) {
			if err := s.run.copyStep(ctx, client, id, name, record); err != nil && ctx.Err() == nil {
				s.options.Note(fmt.Sprintf("The draws so far could not be copied to the run folder: %v.", err))
			}
			copied, nextCopy = status.Checkpoints, time.Now().Add(max(2*time.Second, 50*time.Since(began)))
		}
	})
	interrupted := ctx.Err() != nil
	if interrupted {
		if l.hosted {
			return ErrUnfinished
		}
		if status, err = stop(ctx, client, id); err != nil {
			return err
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), copyTimeout)
		defer cancel()
	}
	if err != nil {
		return err
	}
	// A job that was stopped while being resubmitted may be done only with its old settings.
	record.Done = status.Phase == node.Done && !interrupted
	empty := status.Refused && status.Checkpoints == 0
	if !empty {
		err = s.run.copyStep(ctx, client, id, name, record)
	}
	l.record(id, err == nil, record.Done)
	if err == nil && !l.hosted && (record.Done && !step.Extendable || empty) {
		// The folder has all of it now. A job that stays only takes up room.
		_ = client.Remove(ctx, id)
	}
	switch {
	case status.Phase == node.Failed:
		return errors.Join(failure("step "+step.Name, status), err)
	case err == nil && !record.Done:
		return ErrUnfinished
	}
	return err
}

// copyTimeout bounds the copying of a stopped job's work.
const copyTimeout = 5 * time.Minute

// stop ends a job whose client was interrupted. One that never began is ErrUnfinished.
func stop(ctx context.Context, client node.Client, id string) (node.Status, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
	defer cancel()
	status, err := client.Stop(ctx, id)
	if errors.Is(err, node.ErrNotFound) {
		return status, ErrUnfinished
	} else if err != nil {
		return status, fmt.Errorf("job %s could not be stopped and may still be running: %s", id, err.Error())
	}
	return status, nil
}

// failure is the error of a failed job. One that was refused is the user's to mend.
func failure(what string, status node.Status) error {
	if status.Refused {
		return usage.Errorf("%s was refused: %s", what, status.Error)
	}
	return fmt.Errorf("%s failed: %s", what, status.Error)
}

// copyStep stores what a job has committed as a step, in flat memory.
func (r *Run) copyStep(ctx context.Context, client node.Client, id, name string, record runfolder.Step) error {
	spool, err := r.NewSpool()
	if err != nil {
		return err
	}
	defer spool.Close()
	job, _, err := client.Stream(ctx, id, spool)
	if err != nil {
		return err
	}
	record.Snapshot = job.Snapshot
	return r.SaveStep(name, record, spool)
}
