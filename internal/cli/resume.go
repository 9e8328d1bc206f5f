package cli

import (
	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
)

// withRun opens the run in dir for as long as use takes.
func withRun(cmd *cobra.Command, dir string, models []*model.Model, mode run.Access, use func(*run.Run) error) error {
	r, err := run.Open(cmd.Root().Name(), dir, models, mode)
	if err != nil {
		return err
	}
	defer r.Close()
	return use(r)
}

func completeFolders(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}

func newResumeCommand(models []*model.Model) *cobra.Command {
	var flags runningFlags
	cmd := &cobra.Command{
		Use:   "resume RUN",
		Short: "Continue an interrupted run, or extend a finished one",
		Long: `Continue a fit or counterfactual from its last checkpoint. The results are those
of a run that was never interrupted. The data files are not needed.

A run that was on a cluster goes on there, unless --workers or --coordinator is given.`,
		Example: `  lowbid resume runs/base
  lowbid resume runs/base --draws 2000`,
		Args: needs("RUN"), ValidArgsFunction: completeFolders,
		RunE: func(cmd *cobra.Command, args []string) error {
			return withRun(cmd, args[0], models, run.Writing, func(r *run.Run) error {
				flags.follow(cmd, r)
				if err := flags.check(); err != nil {
					return err
				}
				if err := r.Extend(func(e *run.Extension) error { return settings.Apply(cmd.Flags(), "resume", e) }); err != nil {
					return err
				}
				return flags.finish(cmd, r)
			})
		},
	}
	settings.Offer(cmd.Flags(), &run.Extension{})
	flags.bind(cmd)
	return cmd
}

func newFetchCommand(models []*model.Model) *cobra.Command {
	var flags fitFlags
	cmd := &cobra.Command{
		Use:   "fetch {RUN | JOB --coordinator ADDR --out RUN}",
		Short: "Collect the results of a detached study",
		Long: `Write the results of a study that was submitted with --detach. That needs no worker.
If the study is not done, say so and exit with status 4.

Given the id of a study's job, or a fit's, make its run folder anew.`,
		Example: `  lowbid fetch runs/base
  lowbid fetch run-base-study-3f9a1c07b2e4 --coordinator head:7466 --tls certs --out runs/base`,
		Args: needs("RUN"), ValidArgsFunction: completeFolders,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := flags.check(); err != nil {
				return err
			}
			if flags.out != "" {
				return flags.fetchJob(cmd, args[0], models)
			}
			return withRun(cmd, args[0], models, run.Writing, func(r *run.Run) error { return flags.fetchRun(cmd, r) })
		},
	}
	flags.bind(cmd)
	return cmd
}

func (f *fitFlags) fetchRun(cmd *cobra.Command, r *run.Run) error {
	job, connection := r.Job()
	if job == "" && r.Fitted() {
		return f.finish(cmd, r)
	}
	if f.connection.Remote() {
		connection = f.connection
	} else if !cmd.Flags().Changed("workers") {
		f.connection = connection
	}
	if job == "" || !connection.Remote() {
		return usage.Errorf("%s has no job on a cluster; continue it with `%s`", r.Dir, r.Command("resume"))
	}
	client, err := connection.Dial(cmd.Context())
	if err != nil {
		return err
	}
	defer client.Close()
	return f.collect(cmd, r, client)
}

// collect also runs the scripts that are left, if the job was only a step of one.
func (f *fitFlags) collect(cmd *cobra.Command, r *run.Run, client node.Client) error {
	wasFitted := r.Fitted()
	names, err := r.Queued()
	if err != nil {
		return err
	}
	complete, err := r.Fetch(cmd.Context(), client, func(message string) { note(cmd, message) })
	if err != nil {
		return err
	} else if !complete {
		return f.finish(cmd, r)
	}
	return printCompleted(cmd, r, wasFitted, names, f.json)
}

func (f *fitFlags) fetchJob(cmd *cobra.Command, id string, models []*model.Model) error {
	if !f.connection.Remote() {
		return usage.Errorf("give --coordinator, the address of the cluster that has job %s", id)
	}
	if err := runfolder.CheckVacant(f.out); err != nil {
		return err
	}
	client, err := f.connection.Dial(cmd.Context())
	if err != nil {
		return err
	}
	defer client.Close()
	r, err := run.Rebuild(cmd.Context(), cmd.Root().Name(), f.out, id, client, f.connection, models)
	if r != nil {
		defer r.Close()
	}
	if err != nil {
		return err
	}
	return f.collect(cmd, r, client)
}
