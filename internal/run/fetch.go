package run

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// attachment travels with a fit's job, so that its run folder can be made again
// from the cluster alone.
type attachment struct {
	Study, Clean []byte
	Data         *model.Data
	Token, Step  string
	Builds       []string
}

func (r *Run) attachment() ([]byte, error) {
	a := attachment{Data: r.Data, Token: r.journal.Token, Step: r.journal.Step, Builds: r.journal.Builds}
	var err error
	if a.Study, err = r.Study.text(); err != nil {
		return nil, err
	}
	err = r.mustLoad(cleanValue, &a.Clean)
	return codec.Encode(a), err
}

// Fetch copies the run's job from a cluster. Unless the job is done, it then
// returns an error that says how the job stands.
func (r *Run) Fetch(ctx context.Context, client node.Client) error {
	spool, err := r.NewSpool()
	if err != nil {
		return err
	}
	defer spool.Close()
	job, status, err := client.Fetch(ctx, r.journal.Job, spool)
	if errors.Is(err, node.ErrNotFound) {
		return usage.Errorf("the cluster has no job %s; `%s resume %s` submits it again", r.journal.Job, r.Program, r.Dir)
	} else if err != nil {
		return err
	}
	return r.keep(job, status, spool)
}

func (r *Run) keep(job node.Job, status node.Status, streams *runfolder.Spool) error {
	err := r.SaveStep(r.journal.Step, runfolder.Step{
		Kind: job.Kind, Input: task.Sum(job.Input), Settings: job.Settings, Done: status.Phase == node.Done, Snapshot: job.Snapshot,
	}, streams)
	switch {
	case err != nil || status.Phase == node.Done:
		return err
	case status.Phase == node.Failed:
		return fmt.Errorf("job %s failed: %s", job.ID, status.Error)
	}
	return fmt.Errorf("%w: job %s is %s; `%s resume %s` follows it to its end", ErrUnfinished, job.ID, status.Phase, r.Program, r.Dir)
}

// FetchInto makes a new run folder from a fit's job, and then is like Fetch.
// The caller closes the run unless it is nil.
func FetchInto(ctx context.Context, program, dir, id string, client node.Client, connection node.Connection, models []*model.Model) (*Run, error) {
	job, _, err := client.Fetch(ctx, id, discard{})
	if errors.Is(err, node.ErrNotFound) {
		return nil, usage.Errorf("the cluster has no job %s; `%s status` lists its jobs", id, program)
	} else if err != nil {
		return nil, err
	}
	var a attachment
	err = codec.Decode(job.Attachment, &a)
	step, ofFit := strings.CutPrefix(a.Step, fitScope+"/")
	if err != nil || !ofFit || !validName.MatchString(step) || a.Data == nil {
		return nil, usage.Errorf("job %s is not the main step of a fit; fetch it through the run folder that submitted it", id)
	}
	file, m, err := parseModelFile("the study of job "+id, a.Study, models)
	if err != nil {
		return nil, err
	}
	r := &Run{Data: a.Data, Program: program, journal: journal{Token: a.Token, Step: a.Step, Job: id, Connection: connection, Builds: a.Builds}}
	if r.Study, err = studyFrom(file, m); err != nil {
		return nil, err
	}
	// The job may have been extended since it was submitted.
	if sampler := new(mcmc.Settings); m.Sampled && codec.Decode(job.Settings, sampler) == nil {
		r.Study.Sampler.Draws, r.Study.Sampler.MaxDraws = sampler.Draws, sampler.MaxDraws
	}
	if r.Folder, err = runfolder.Create(dir); err != nil {
		return nil, err
	}
	if err := errors.Join(r.Save(inputValue(a.Step), job.Input), r.saveStart(a.Clean)); err != nil {
		return r, err
	}
	return r, r.Fetch(ctx, client)
}

// discard is a node.Sink that keeps nothing.
type discard struct{}

func (discard) Reset()                      {}
func (discard) Append(string, []byte) error { return nil }
