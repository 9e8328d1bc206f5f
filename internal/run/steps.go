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
	"strings"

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
	// Detach ends a script with ErrDetached when it needs a step. Run.Do then sends the whole run.
	Detach bool
	// Progress is called a few times a second, and Note with what the user should know.
	Progress func(step string, status node.Status)
	Note     func(message string)

	// link is set by Run.share.
	link *link
}

// stepRunner runs one script's steps.
type stepRunner struct {
	run     *Run
	options Options
	scope   string // "fit" or a policy's name
	used    []string

	// leave is nil until a step needs a cluster.
	leave func() error
}

var (
	validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.-]{0,50}$`)
	notInID   = regexp.MustCompile(`[^A-Za-z0-9_-]+`)
)

func inputValue(step string) string { return "inputs/" + step }

// do returns a step's snapshot, from the folder if it is there. extends, unless nil, says
// whether the step can go on from one with these earlier settings.
func (s *stepRunner) do(ctx context.Context, step model.Step, extends func(earlier []byte) bool) (task.Snapshot, error) {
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
		if sameSettings || step.Extendable || extends != nil && extends(stored.Settings) {
			record.Snapshot = stored.Snapshot
		}
	}
	if s.options.Detach {
		return task.Snapshot{}, ErrDetached
	}
	if s.leave == nil {
		s.options, s.leave = s.run.share(s.options)
	}
	client, id, err := s.submit(ctx, step, record)
	if err != nil {
		return task.Snapshot{}, err
	}
	if err := s.follow(ctx, client, id, step, record); err != nil {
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
	case found && !bytes.Equal(first, *input):
		*input = first
		return nil
	case found:
		return nil
	}
	return s.run.Save(inputValue(name), *input)
}

func (s *stepRunner) submit(ctx context.Context, step model.Step, record runfolder.Step) (node.Client, string, error) {
	l, name := s.options.link, s.scope+"/"+step.Name
	client, build, err := l.connect(ctx)
	if err != nil {
		return nil, "", cmp.Or(ctx.Err(), err)
	}
	job := s.jobOf(step, record)
	var firstBuild string
	err = s.run.editJournal(func(j *journal) {
		// The folder's name is only for people. A job keeps its id if the folder is renamed.
		if len(j.Job) > idDigits && strings.HasSuffix(job.ID, j.Job[len(j.Job)-idDigits:]) {
			job.ID = j.Job
		}
		j.Step, j.Job, j.Connection = name, job.ID, s.options.Connection
		if !slices.Contains(j.Builds, build) {
			j.Builds = append(j.Builds, build)
			firstBuild = j.Builds[0]
		}
	})
	if err == nil && step.Extendable && s.scope == fitScope && s.run == l.owner && s.options.Connection.Remote() {
		job.Attachment, err = s.run.attachment()
	}
	if err != nil {
		return nil, "", err
	}
	if firstBuild != "" && firstBuild != build {
		s.options.Note(fmt.Sprintf("This run began on %s, and goes on with %s. The results are as valid, "+
			"but their bits will differ from those of an undisturbed run.", firstBuild, build))
	}
	l.record(job.ID, false, false)
	if err = client.Submit(ctx, job); err == nil {
		err = client.Resubmit(ctx, job.ID, step.Settings)
	}
	// If ctx has ended, the job may have started all the same, and follow must stop it.
	if err != nil && ctx.Err() == nil {
		return nil, "", err
	}
	return client, job.ID, nil
}

// idDigits is the length of the digest that ends the id of a job.
const idDigits = 12

// jobID is the same whenever a run asks for the same work, so that it finds its job again.
func jobID(dir, name string, identity ...any) string {
	sum := task.Sum(codec.Encode(identity))
	return fmt.Sprintf("%.40s-%s-%x", "run-"+notInID.ReplaceAllString(filepath.Base(dir), ""), name, sum[:idDigits/2])
}

func (s *stepRunner) jobOf(step model.Step, record runfolder.Step) node.Job {
	// A refit's steps are named from the run that it belongs to, whose token outlasts a replay.
	owner, name := s.options.link.owner, s.scope+"/"+step.Name
	if s.run != owner {
		name = filepath.Base(s.run.Dir) + "/" + name
	}
	identity := []any{s.options.link.token, name, record.Kind, record.Input}
	if !step.Extendable {
		identity = append(identity, step.Settings)
	}
	return node.Job{
		ID: jobID(owner.Dir, step.Name, identity...), Kind: step.Kind, Label: owner.Study.Model.Name + " " + name,
		Settings: step.Settings, Input: step.Input, Snapshot: record.Snapshot,
	}
}

// close leaves the cluster, unless other scripts share it.
func (s *stepRunner) close() error {
	if s.leave == nil {
		return nil
	}
	return s.leave()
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
