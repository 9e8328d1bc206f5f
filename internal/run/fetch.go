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

// Fetch copies the run's job from a cluster. Unless the job is done, it then returns an error that
// says how the job stands. complete means that it was a whole study, and no script is left to run.
func (r *Run) Fetch(ctx context.Context, client node.Client, note func(string)) (complete bool, err error) {
	if d, err := r.detachment(); err != nil {
		return false, err
	} else if d.pending() {
		return r.collect(ctx, client, d.Job, note)
	}
	status, err := r.fetchStep(ctx, client, r.journal.Job, r.journal.Step)
	if err != nil {
		return false, r.explainFetch(r.journal.Job, err)
	}
	return false, r.standing(status)
}

func (r *Run) fetchStep(ctx context.Context, client node.Client, id, name string) (node.Status, error) {
	spool, err := r.NewSpool()
	if err != nil {
		return node.Status{}, err
	}
	defer spool.Close()
	job, status, err := client.Fetch(ctx, id, spool)
	if err != nil {
		return status, err
	}
	return status, r.SaveStep(name, runfolder.Step{
		Kind: job.Kind, Input: task.Sum(job.Input), Settings: job.Settings,
		Done: status.Phase == node.Done, Snapshot: job.Snapshot,
	}, spool)
}

func (r *Run) explainFetch(id string, err error) error {
	if errors.Is(err, node.ErrNotFound) {
		return usage.Errorf("the cluster has no job %s; `%s` submits it again", id, r.Command("resume"))
	}
	return err
}

// standing is nil for a job that is done.
func (r *Run) standing(status node.Status) error {
	switch status.Phase {
	case node.Done:
		return nil
	case node.Failed:
		return failure("job "+status.ID, status)
	default:
		return fmt.Errorf("%w: job %s is %s; `%s` follows it to its end", ErrUnfinished, status.ID, status.Phase, r.Command("resume"))
	}
}

// Rebuild makes a new run folder from the job of a study or a fit, for Fetch to fill.
// The caller closes the run unless it is nil.
func Rebuild(
	ctx context.Context, program, dir, id string, client node.Client, connection node.Connection, models []*model.Model,
) (*Run, error) {
	job, _, err := client.Fetch(ctx, id, discard{})
	if errors.Is(err, node.ErrNotFound) {
		return nil, usage.Errorf("the cluster has no job %s; `%s status` lists its jobs", id, program)
	} else if err != nil {
		return nil, err
	}
	if job.Kind == studyKind {
		return unpackInto(program, dir, job, connection, models)
	}
	var a attachment
	err = codec.Decode(job.Attachment, &a)
	step, ofFit := strings.CutPrefix(a.Step, fitScope+"/")
	if err != nil || !ofFit || !validName.MatchString(step) || a.Data == nil {
		return nil, usage.Errorf("job %s is neither a study nor the main step of a fit; fetch it through the run folder that submitted it", id)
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
	return r, errors.Join(r.Save(inputValue(a.Step), job.Input), r.saveStart(a.Clean))
}

// discard is a node.Sink that keeps nothing.
type discard struct{}

func (discard) Reset()                      {}
func (discard) Append(string, []byte) error { return nil }
