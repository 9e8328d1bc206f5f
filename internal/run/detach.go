package run

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// A detached run is one job of kind studyKind, whose input is the run folder. The leader
// completes a copy of it (hosted.go), and the client collects the files that changed (collect.go).

const (
	studyKind     = "study"
	detachedValue = runfolder.LocalPrefix + "-study"
)

// detachment is what a run folder knows of its study on a cluster.
type detachment struct {
	Job        string
	Connection node.Connection
	// Dir is the folder's name when it was sent, which the ids of its steps keep.
	Dir string
	// Basis is the digest of the run as the cluster has it.
	Basis task.Hash
	// Collected means that the folder has the job's results.
	Collected bool
}

func (d detachment) pending() bool { return d.Job != "" && !d.Collected }

func (r *Run) detachment() (d detachment, err error) {
	_, err = r.Load(detachedValue, &d)
	return d, err
}

// studyInput is the input of a study's job.
type studyInput struct {
	Program, Dir string
	Archive      []byte
	// Basis comes back with the results, which then fit only a folder that still has it.
	Basis task.Hash
}

// Job returns the id of the run's unfinished job, if any, and where it runs.
func (r *Run) Job() (string, node.Connection) {
	if d, err := r.detachment(); err == nil && d.pending() {
		return d.Job, d.Connection
	}
	return r.journal.Job, r.journal.Connection
}

// Do calls work, which runs scripts of this run under the options that it is given. With
// Detach, the run goes to the cluster whole when work first needs a step. One that has
// gone before goes again, so that it stays one job, and Do waits for its results.
func (r *Run) Do(ctx context.Context, options Options, work func(context.Context, Options) error) error {
	d, err := r.detachment()
	if err != nil {
		return err
	}
	goesAgain := options.Connection.Remote() && (d.pending() || d.Job != "" && !r.Fitted())
	if !options.Detach && !goesAgain {
		if err := work(ctx, options); err != nil || !d.pending() || r.Shared() {
			return err
		}
		d.Collected = true // the run has come home
		return r.Save(detachedValue, d)
	}
	untilAStep := options
	untilAStep.Detach = true
	if err := work(ctx, untilAStep); !errors.Is(err, ErrDetached) {
		return err
	}
	client, err := options.Connection.Dial(ctx)
	if ctx.Err() != nil && err != nil {
		return r.stopped()
	} else if err != nil {
		return err
	}
	defer client.Close()
	if d, err = r.send(ctx, client, options.Connection); err != nil && (ctx.Err() == nil || d.Job == "") {
		return err
	}
	if options.Detach && ctx.Err() == nil && !failsAtOnce(ctx, client, d.Job) {
		return ErrDetached
	}
	if complete, err := r.await(ctx, client, d.Job, options); complete || err != nil {
		return err
	}
	return work(ctx, options)
}

// send makes the cluster run the study as it now stands.
func (r *Run) send(ctx context.Context, client node.Client, connection node.Connection) (d detachment, err error) {
	err = r.Exclusively(func() error {
		if d, err = r.detachment(); err != nil {
			return err
		}
		if !d.pending() {
			d.Job, d.Dir = jobID(r.Dir, studyKind, r.journal.Token), r.Dir
		}
		files, basis, err := r.basis()
		if err != nil {
			return err
		}
		status, err := client.Status(ctx, d.Job)
		if errors.Is(err, node.ErrNotFound) || err == nil && (basis != d.Basis || d.Collected) {
			// Until the cluster has answered, it is not known what it has.
			d.Connection, d.Basis, d.Collected = connection, task.Hash{}, false
			if err = r.Save(detachedValue, d); err == nil {
				status, err = r.upload(ctx, client, d, files, basis)
			}
		}
		if err == nil && (status.Phase == node.Stopped || status.Phase == node.Failed) {
			err = client.Resubmit(ctx, d.Job, nil)
		}
		if err != nil {
			return err
		}
		d.Connection, d.Basis = connection, basis
		return r.Save(detachedValue, d)
	})
	return d, err
}

func (r *Run) upload(
	ctx context.Context, client node.Client, d detachment, files []string, basis task.Hash,
) (node.Status, error) {
	var archive bytes.Buffer
	if err := r.Pack(&archive, files); err != nil {
		return node.Status{}, err
	}
	input := studyInput{Program: r.Program, Dir: d.Dir, Archive: archive.Bytes(), Basis: basis}
	job := node.Job{ID: d.Job, Kind: studyKind, Label: r.Study.Model.Name + " study", Input: codec.Encode(input)}
	if err := client.Replace(ctx, job); err != nil {
		return node.Status{}, err
	}
	return client.Status(ctx, d.Job)
}

// basis lists the run's files, and digests those that say what is to be done. Steps are left
// out: a copy of one changes no result.
func (r *Run) basis() (files []string, digest task.Hash, err error) {
	if files, err = r.Files(); err != nil {
		return nil, digest, err
	}
	sums, err := r.Sums(slices.DeleteFunc(slices.Clone(files), func(name string) bool {
		return isStep(name) || path.Base(name) != runfolder.StudyFile && !strings.Contains("/"+name, "/state/")
	}))
	return files, task.Sum(codec.Encode(sums)), err
}

func isStep(file string) bool { return strings.Contains("/"+file, "/state/steps/") }

const (
	// admissionPatience bounds the wait for a study's first step, which may be behind other jobs.
	admissionPatience = 30 * time.Second
	// shortSteps is how long a study is watched after that, since its large step often follows a short one.
	shortSteps = 2 * time.Second
)

// failsAtOnce waits until the cluster has accepted a study's first steps, so that a refusal reaches
// the user before the laptop is closed.
func failsAtOnce(ctx context.Context, client node.Client, id string) bool {
	admitted := false
	for deadline := time.Now().Add(admissionPatience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		status, err := client.Status(ctx, id)
		if err != nil || status.Phase != node.Running || status.Admitted && status.Waiting != "" {
			return status.Phase == node.Failed
		}
		if status.Admitted && !admitted {
			admitted, deadline = true, time.Now().Add(shortSteps)
		}
	}
	return false
}

// await follows a study to its end, or stops it if ctx ends, and collects it.
func (r *Run) await(ctx context.Context, client node.Client, id string, options Options) (complete bool, err error) {
	_, err = client.Wait(ctx, id, func(status node.Status) {
		at := slices.IndexFunc(status.Steps, func(step node.Status) bool { return step.Phase == node.Running })
		if at >= 0 {
			step := status.Steps[at]
			step.Waiting = cmp.Or(status.Waiting, step.Waiting)
			options.Progress(path.Base(step.StepName()), step)
		}
	})
	if err == nil {
		complete, err = r.collect(ctx, client, id, options.Note)
	}
	if err == nil || ctx.Err() == nil {
		return complete, err
	}
	if _, err = stop(ctx, client, id); err == nil {
		copying, cancel := context.WithTimeout(context.WithoutCancel(ctx), copyTimeout)
		defer cancel()
		complete, err = r.collect(copying, client, id, options.Note)
	}
	if errors.Is(err, ErrUnfinished) {
		err = r.stopped()
	}
	return complete, err
}
