package run

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Errors that end a script with its run whole and resumable.
var (
	ErrUnfinished = errors.New("the run is not finished")
	ErrDetached   = errors.New("the job was left running")
)

// Options say where a script's steps run. They never change a result.
type Options struct {
	// Connection is to a cluster elsewhere. If it is not Remote, one with this
	// many Workers is started in the process.
	Connection node.Connection
	Workers    int
	// Detach ends the script with ErrDetached once a step is submitted.
	Detach bool
	// Progress is called a few times a second, and Note with what the user should know.
	Progress func(step string, status node.Status)
	Note     func(message string)
}

// stopTimeout bounds the wait for a job to reach a checkpoint and hand it over.
const stopTimeout = 30 * time.Second

// stepRunner runs one script's steps. It reaches for a cluster only when a step needs one.
type stepRunner struct {
	run     *Run
	options Options
	scope   string // "fit" or a policy's name
	used    []string

	client node.Client
	// unsaved means that the cluster holds work that the folder does not.
	unsaved bool
}

var (
	validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.-]{0,50}$`)
	notInID   = regexp.MustCompile(`[^A-Za-z0-9_-]+`)
)

func inputValue(step string) string { return "inputs/" + step }

// stepHooks are what a grid's parts add to a step. Either may be nil.
type stepHooks struct {
	adjustProgress func(*task.Progress)
	// extends says whether the step can go on from one with these earlier settings.
	extends func(earlier []byte) bool
}

// do returns a step's snapshot, from the folder if it is there.
func (s *stepRunner) do(ctx context.Context, step model.Step, hooks stepHooks) (task.Snapshot, error) {
	if !validName.MatchString(step.Name) {
		return task.Snapshot{}, fmt.Errorf("%q is no name for a step", step.Name)
	}
	name := s.scope + "/" + step.Name
	s.used = append(s.used, "steps/"+name)
	if step.Extendable {
		if err := s.keepFirstInput(name, &step.Input); err != nil {
			return task.Snapshot{}, err
		}
	}
	record := runfolder.Step{Kind: step.Kind, Input: task.Sum(step.Input), Settings: step.Settings}
	stored, err := s.run.LoadStep(name)
	if err != nil {
		return task.Snapshot{}, err
	}
	if stored != nil && stored.Kind == record.Kind && stored.Input == record.Input {
		sameSettings := bytes.Equal(stored.Settings, step.Settings)
		if sameSettings && stored.Done {
			return stored.Snapshot, nil
		}
		if sameSettings || step.Extendable || hooks.extends != nil && hooks.extends(stored.Settings) {
			record.Snapshot = stored.Snapshot
		}
	}
	id, err := s.submit(ctx, name, step, record)
	if err != nil {
		return task.Snapshot{}, err
	}
	if s.options.Detach {
		return task.Snapshot{}, ErrDetached
	}
	if err := s.follow(ctx, name, id, step, record, hooks.adjustProgress); err != nil {
		return task.Snapshot{}, err
	}
	if stored, err = s.run.LoadStep(name); err != nil {
		return task.Snapshot{}, err
	}
	return stored.Snapshot, nil
}

// keepFirstInput makes days of sampling outlive a change in how the input is
// encoded or rounded, on another machine or in a later release.
func (s *stepRunner) keepFirstInput(name string, input *[]byte) error {
	var first []byte
	found, err := s.run.Load(inputValue(name), &first)
	switch {
	case err != nil:
		return err
	case found:
		*input = first
		return nil
	}
	return s.run.Save(inputValue(name), *input)
}

func (s *stepRunner) submit(ctx context.Context, name string, step model.Step, record runfolder.Step) (id string, err error) {
	if err := s.connect(ctx); err != nil {
		return "", cmp.Or(ctx.Err(), err)
	}
	identity := []any{s.run.journal.Token, name, record.Kind, record.Input}
	if !step.Extendable {
		identity = append(identity, step.Settings)
	}
	sum := task.Sum(codec.Encode(identity))
	folder := notInID.ReplaceAllString(filepath.Base(s.run.Dir), "")
	job := node.Job{
		ID:   fmt.Sprintf("%.40s-%s-%x", "run-"+folder, step.Name, sum[:6]),
		Kind: step.Kind, Label: s.run.Study.Model.Name + " " + name, Settings: step.Settings, Input: step.Input, Snapshot: record.Snapshot,
	}
	// The folder's name is only for people. A job keeps its id if the folder is renamed.
	if last := s.run.journal.Job; len(last) > 12 && last[len(last)-12:] == job.ID[len(job.ID)-12:] {
		job.ID = last
	}
	s.run.journal.Step, s.run.journal.Job, s.run.journal.Connection = name, job.ID, s.options.Connection
	if err := s.run.saveJournal(); err != nil {
		return "", err
	}
	if step.Extendable && s.scope == fitScope && s.options.Connection.Remote() {
		if job.Attachment, err = s.run.attachment(); err != nil {
			return "", err
		}
	}
	s.unsaved = true
	if err = s.client.Submit(ctx, job); err == nil {
		err = s.client.Resubmit(ctx, job.ID, step.Settings)
	}
	// If ctx has ended, the job may have started all the same, and follow must stop it.
	if err != nil && (ctx.Err() == nil || s.options.Detach) {
		return "", cmp.Or(ctx.Err(), err)
	}
	return job.ID, nil
}

// follow waits for a job, stops it if ctx ends, and stores what it has done.
func (s *stepRunner) follow(ctx context.Context, name, id string, step model.Step, record runfolder.Step, adjust func(*task.Progress)) error {
	store := func(ctx context.Context) (err error) {
		if record.Snapshot, err = s.client.Snapshot(ctx, id); err != nil {
			return err
		}
		return s.run.SaveStep(name, record)
	}
	var copied int64
	nextCopy := time.Now()
	status, err := s.client.Wait(ctx, id, func(status node.Status) {
		if adjust != nil {
			adjust(&status.Progress)
		}
		s.options.Progress(step.Name, status)
		// `summary` cannot reach a cluster in this process, so it reads these copies.
		if began := time.Now(); step.Extendable && status.Waiting == "" && status.Checkpoints != copied && began.After(nextCopy) {
			if err := store(ctx); err != nil && ctx.Err() == nil {
				s.options.Note(fmt.Sprintf("The draws so far could not be copied to the run folder: %v.", err))
			}
			copied, nextCopy = status.Checkpoints, time.Now().Add(max(2*time.Second, 50*time.Since(began)))
		}
	})
	interrupted := ctx.Err() != nil
	if interrupted {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
		defer cancel()
		if status, err = s.client.Stop(ctx, id); errors.Is(err, node.ErrNotFound) {
			return ErrUnfinished
		} else if err != nil {
			return fmt.Errorf("job %s could not be stopped and may still be running: %s", id, err.Error())
		}
	}
	if err != nil {
		return err
	}
	// A job that was stopped while being resubmitted may be done only with its old settings.
	record.Done = status.Phase == node.Done && !interrupted
	err = store(ctx)
	s.unsaved = err != nil
	switch {
	case status.Phase == node.Failed:
		return errors.Join(fmt.Errorf("step %s failed: %s", step.Name, status.Error), err)
	case err != nil:
		return err
	case !record.Done:
		return ErrUnfinished
	case !step.Extendable:
		// The folder has all of it now. A job that stays only takes up room.
		_ = s.client.Remove(ctx, id)
	}
	return nil
}

const localClusterDir = "cluster"

func (s *stepRunner) connect(ctx context.Context) (err error) {
	if s.client != nil {
		return nil
	}
	var client node.Client
	if s.options.Connection.Remote() {
		client, err = s.options.Connection.Dial(ctx)
	} else {
		client, err = node.StartLocal(ctx, s.run.StatePath(localClusterDir), s.options.Workers)
	}
	if err != nil {
		return err
	}
	s.client, s.unsaved = client, true
	overview, err := client.Overview(ctx)
	if err != nil {
		return err
	}
	builds, this := &s.run.journal.Builds, fmt.Sprintf("version %s with arithmetic %s", overview.Version, overview.Arithmetic)
	if !slices.Contains(*builds, this) {
		if len(*builds) > 0 {
			s.options.Note(fmt.Sprintf("This run began on %s, and goes on with %s. The results are as valid, but their bits will differ from those of an undisturbed run.", (*builds)[0], this))
		}
		*builds = append(*builds, this)
	}
	return nil
}

// close leaves the cluster. A local one's files go unless they alone hold some work.
func (s *stepRunner) close() error {
	if s.client == nil {
		return nil
	}
	if err := s.client.Close(); err != nil || s.unsaved {
		return err
	}
	// A cluster that a crash left half deleted would refuse to start, so it is moved first.
	dir, trash := s.run.StatePath(localClusterDir), s.run.StatePath(localClusterDir+".old")
	if err := os.RemoveAll(trash); err != nil {
		return err
	}
	if err := os.Rename(dir, trash); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return os.RemoveAll(trash)
}

// prune removes the steps that an earlier form of this script left.
func (s *stepRunner) prune() error {
	names, err := s.run.List("steps/" + s.scope)
	for _, name := range names {
		if !slices.Contains(s.used, name) {
			err = errors.Join(err, os.Remove(s.run.StatePath(name)))
		}
	}
	return err
}
