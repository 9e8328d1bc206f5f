package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run"
)

// runningFlags say where and how long a command computes. None changes a result.
type runningFlags struct {
	connection  node.Connection
	workers     int
	detach      bool
	maxTime     time.Duration
	quiet, json bool
}

func (f *runningFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.IntVar(&f.workers, "workers", 0, "workers in this process, one core each (default: all cores)")
	f.connection.Bind(flags)
	flags.BoolVar(&f.detach, "detach", false, "hand the whole study to --coordinator and return; collect the results with fetch")
	flags.DurationVar(&f.maxTime, "max-time", 0, "stop at a checkpoint after this long, such as 90m or 8h")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "show no progress")
	bindJSON(cmd, &f.json)
}

func bindJSON(cmd *cobra.Command, json *bool) {
	cmd.Flags().BoolVar(json, "json", false, "print the result as JSON")
}

// maxWorkers is far above any machine's cores, and far below what would exhaust its memory.
const maxWorkers = 4096

func (f *runningFlags) check() error {
	switch {
	case f.workers < 0 || f.workers > maxWorkers:
		return usage.Errorf("--workers is %d; give a number from 1 to %d, or leave it out to use all cores", f.workers, maxWorkers)
	case f.workers > 0 && f.connection.Remote():
		return usage.Errorf("--workers starts workers in this process and --coordinator uses a cluster's; give only one")
	case f.detach && !f.connection.Remote():
		return usage.Errorf("--detach needs --coordinator, since a local run ends with its process")
	case f.maxTime < 0:
		return usage.Errorf("--max-time cannot be negative")
	}
	return nil
}

// follow sends a run's next steps where its unfinished job is, unless the flags say otherwise.
func (f *runningFlags) follow(cmd *cobra.Command, r *run.Run) {
	job, connection := r.Job()
	switch {
	case !connection.Remote() || f.connection.Remote():
	case cmd.Flags().Changed("workers"):
		note(cmd, fmt.Sprintf("Job %s may still be running on its cluster; `%s cancel` ends it.", job, r.Program))
	case connection.Gone():
		note(cmd, "The credentials of this run's cluster are gone, as after a Slurm job, so it goes on here.")
	default:
		f.connection = connection
	}
}

// privateDeadline keeps a deadline from gRPC. A coordinator that knew of it could
// end a call just before the context does, and a stop would look like a failure.
type privateDeadline struct{ context.Context }

func (privateDeadline) Deadline() (time.Time, bool) { return time.Time{}, false }

// compute is computeAttached for work that Run.Complete would do too, and so can be detached.
func (f *runningFlags) compute(cmd *cobra.Command, r *run.Run, work func(context.Context, run.Options) error) (done bool, err error) {
	return f.computeAttached(cmd, r, func(ctx context.Context, options run.Options) error { return r.Do(ctx, options, work) })
}

// computeAttached calls work with the flags' time limit and a display of its progress.
// It returns false with no error if the job was detached.
func (f *runningFlags) computeAttached(cmd *cobra.Command, r *run.Run, work func(context.Context, run.Options) error) (done bool, err error) {
	ctx := cmd.Context()
	if f.maxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.maxTime)
		defer cancel()
		ctx = privateDeadline{ctx}
	}
	// The run keeps the connection, and may be resumed from another directory.
	if f.connection.TLS != "" {
		if f.connection.TLS, err = filepath.Abs(f.connection.TLS); err != nil {
			return false, err
		}
	}
	display := newProgress(cmd.ErrOrStderr(), f.quiet)
	err = work(ctx, run.Options{
		Connection: f.connection, Workers: f.workers, Detach: f.detach, Progress: display.update,
		Note: func(message string) { display.clear(); note(cmd, message) },
	})
	display.clear()
	if !errors.Is(err, run.ErrDetached) {
		return err == nil, err
	}
	job, _ := r.Job()
	note(cmd, fmt.Sprintf("Submitted. `%s` shows the draws so far, and `%s` collects the results.", r.Command("summary"), r.Command("fetch")))
	if f.json {
		return false, printJSON(cmd, map[string]string{"run": r.Dir, "job": job, "status": "detached"})
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), job)
	return false, err
}

// finish runs whatever the run has left to do, and prints the result.
func (f *runningFlags) finish(cmd *cobra.Command, r *run.Run) error {
	wasFitted := r.Fitted()
	names, err := r.Queued()
	if err != nil {
		return err
	}
	if done, err := f.compute(cmd, r, r.Complete); !done {
		return err
	}
	return printCompleted(cmd, r, wasFitted, names, f.json)
}

func capError(r *run.Run, summary *run.Summary) error {
	if summary.Status != run.StatusCapped {
		return nil
	}
	return fmt.Errorf("%w; the results are marked so, and `%s --max-draws %d` goes on",
		errNotConverged, r.Command("resume"), 2*r.Study.Sampler.MaxDraws)
}
