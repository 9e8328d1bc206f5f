package run

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
)

// collect copies what the cluster has of the run's study: its files if it has ended, and otherwise its
// steps so far, with an error that says how it stands. complete means that nothing is left to do.
func (r *Run) collect(ctx context.Context, client node.Client, id string, note func(string)) (complete bool, err error) {
	spool, err := r.NewSpool()
	if err != nil {
		return false, err
	}
	defer spool.Close()
	job, status, err := client.Stream(ctx, id, spool)
	if err != nil {
		return false, r.explainFetch(id, err)
	}
	encoded := job.Snapshot.State[resultRecord]
	if len(encoded) == 0 || status.Phase != node.Done && status.Phase != node.Failed {
		return false, cmp.Or(r.copySteps(ctx, client, status.Steps), r.standing(status))
	}
	var result studyResult
	if err := codec.Decode(encoded, &result); err != nil {
		return false, err
	}
	for _, message := range result.Notes {
		note(message)
	}
	var collected bool
	err = r.Exclusively(func() (err error) {
		complete, collected, err = r.takeResults(result, spool)
		return err
	})
	if err == nil && collected {
		for _, step := range status.Steps {
			_ = client.Remove(ctx, step.ID) // it only takes up room, and goes with its job in any case
		}
	}
	return complete, cmp.Or(err, r.standing(status))
}

// takeResults writes a study's files. If the run was changed after it was sent, they would
// undo that, so only the steps are taken, and the scripts have to be run again.
func (r *Run) takeResults(result studyResult, spool *runfolder.Spool) (whole, collected bool, err error) {
	d, err := r.detachment()
	if err != nil {
		return false, false, err
	}
	_, basis, err := r.basis()
	if err != nil {
		return false, false, err
	}
	// Steps come first, so that a crash leaves the folder as if it had been changed.
	// The journal says that the fit is finished, and comes last.
	passes := []func(string) bool{isStep}
	if whole = basis == result.Basis; whole {
		passes = append(passes, func(name string) bool { return !isStep(name) && !isJournal(name) }, isJournal)
	}
	for _, wanted := range passes {
		if err := r.Unpack(spool.Reader(result.Stream), wanted); err != nil {
			return false, false, err
		}
	}
	if whole {
		for _, name := range result.Deleted {
			err = errors.Join(err, r.Delete(name))
		}
		if err := cmp.Or(err, r.reload()); err != nil {
			return false, false, err
		}
	}
	queued, err := r.Queued()
	d.Collected = !result.Failed || r.Fitted() && len(queued) == 0
	return whole, d.Collected, cmp.Or(err, r.Save(detachedValue, d))
}

func isJournal(file string) bool { return strings.HasSuffix("/"+file, "/state/"+journalValue) }

// reload reads again what a study's results may have changed.
func (r *Run) reload() error {
	fresh, err := openIn(r.Program, r.Sub("."), []*model.Model{r.Study.Model}, Reading)
	if err != nil {
		return err
	}
	r.Study, r.journal = fresh.Study, fresh.journal
	return fresh.Close()
}

// copySteps lets an unfinished study go on without its cluster. Refits would start again.
func (r *Run) copySteps(ctx context.Context, client node.Client, steps []node.Status) error {
	for _, step := range steps {
		scope, name := path.Split(step.StepName())
		if step.Checkpoints == 0 || strings.Count(scope, "/") != 1 || !validName.MatchString(name) {
			continue
		}
		if _, err := r.fetchStep(ctx, client, step.ID, scope+name); err != nil && !errors.Is(err, node.ErrNotFound) {
			return err
		}
	}
	return nil
}

// jobOfStep returns the id of the job that has a step's latest work, or "" if none has.
func (r *Run) jobOfStep(ctx context.Context, client node.Client, step string) (id string, err error) {
	d, err := r.detachment()
	if err != nil || !d.pending() {
		if step == r.journal.Step {
			id = r.journal.Job
		}
		return id, err
	}
	status, err := client.Status(ctx, d.Job)
	for _, begun := range status.Steps {
		if begun.StepName() == step {
			id = begun.ID
		}
	}
	return id, err
}

// unpackInto makes a new run folder from a study's job, as it was when it was sent.
func unpackInto(program, dir string, job node.Job, connection node.Connection, models []*model.Model) (*Run, error) {
	var input studyInput
	if err := codec.Decode(job.Input, &input); err != nil {
		return nil, fmt.Errorf("job %s is damaged: %w", job.ID, err)
	}
	folder, err := runfolder.Create(dir)
	if err != nil {
		return nil, err
	}
	// The study file makes the folder a run, and comes last.
	for _, last := range []bool{false, true} {
		wanted := func(name string) bool { return (name == runfolder.StudyFile) == last }
		if err == nil {
			err = folder.Unpack(bytes.NewReader(input.Archive), wanted)
		}
	}
	// Reading takes no second lock.
	var r *Run
	if err == nil {
		r, err = openIn(program, folder, models, Reading)
	}
	if err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	return r, r.Save(detachedValue, detachment{Job: job.ID, Connection: connection, Dir: input.Dir, Basis: input.Basis})
}
