package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
)

// fitFlags are the flags of a fit that are no part of its study.
type fitFlags struct {
	runningFlags
	out string
}

func (f *fitFlags) bind(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&f.out, "out", "o", "", "new folder for the run")
	_ = cmd.MarkFlagDirname("out") // the flag exists
	f.runningFlags.bind(cmd)
}

// newFitCommand has a subcommand for each of models. A study file may name any of stored.
func newFitCommand(models, stored []*model.Model) *cobra.Command {
	var flags fitFlags
	cmd := &cobra.Command{
		Use:   "fit {MODEL DATA... | STUDY.toml} --out RUN",
		Short: "Fit a model to bids",
		Long: `Fit a model to bids, and write the results and a report to a new folder.

A study file holds the model's name, the data's paths and any of the settings that
"lowbid fit MODEL --help" lists. Flags override it. Each run keeps one as study.toml.`,
		Example: `  lowbid fit first-price bids.csv --type size --out runs/base
  lowbid fit runs/base/study.toml --seed 2 --out runs/again`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 || !isStudyFile(args[0]) {
				return unknownModel(args, models)
			}
			return flags.fitStudyFile(cmd, args, stored)
		},
	}
	flags.bind(cmd)
	for _, m := range models {
		cmd.AddCommand(newFitModelCommand(m, m.Name+" DATA... --out RUN"))
		offerHidden(cmd, run.NewStudy(m).Targets()...)
	}
	return cmd
}

// offerHidden accepts settings that are documented elsewhere.
func offerHidden(cmd *cobra.Command, targets ...any) {
	offered := pflag.NewFlagSet("", pflag.ContinueOnError)
	settings.Offer(offered, targets...)
	offered.VisitAll(func(flag *pflag.Flag) { flag.Hidden = true })
	cmd.Flags().AddFlagSet(offered)
}

func isStudyFile(path string) bool { return strings.HasSuffix(strings.ToLower(path), ".toml") }

func unknownModel(args []string, models []*model.Model) error {
	var names []string
	for _, m := range models {
		names = append(names, m.Name)
	}
	if len(args) > 0 {
		if _, err := os.Stat(args[0]); err != nil {
			return usage.Errorf("there is no model %q; %s", args[0], usage.Hint(args[0], names))
		}
	}
	return usage.Errorf("fit needs a model before the data (%s), or a study file that ends in .toml", strings.Join(names, ", "))
}

func newFitModelCommand(m *model.Model, use string) *cobra.Command {
	var flags fitFlags
	study := run.NewStudy(m)
	cmd := &cobra.Command{
		Use: use, Short: m.Summary, Example: m.Example,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 && isStudyFile(args[0]) {
				return flags.fitStudyFile(cmd, args, []*model.Model{m})
			}
			study.Header.Data = args
			return flags.fit(cmd, study)
		},
	}
	settings.Bind(cmd.Flags(), study.Targets()...)
	flags.bind(cmd)
	return cmd
}

// fitStudyFile fits the study in args[0]. Further arguments replace its data.
func (f *fitFlags) fitStudyFile(cmd *cobra.Command, args []string, models []*model.Model) error {
	study, err := run.ReadStudy(args[0], models)
	if err != nil {
		return err
	}
	if err := settings.Apply(cmd.Flags(), "the model "+study.Model.Name, study.Targets()...); err != nil {
		return err
	}
	if len(args) > 1 {
		study.Header.Data = args[1:]
	}
	return f.fit(cmd, study)
}

func (f *fitFlags) fit(cmd *cobra.Command, study *run.Study) error {
	switch {
	case len(study.Header.Data) == 0:
		return usage.Errorf("no data are named; give their files or folder after the model, or as data = [\"FILE\"] in the study file")
	case f.out == "":
		return usage.Errorf("give --out, a new folder for the results")
	}
	if err := f.check(); err != nil {
		return err
	}
	if err := runfolder.CheckVacant(f.out); err != nil {
		return err
	}
	data, err := readUnlessInterrupted(cmd.Context(), study)
	if err != nil {
		return err
	}
	// A wrong address or version should not leave a run behind.
	if f.connection.Remote() {
		client, err := f.connection.Dial(cmd.Context())
		if err != nil {
			return err
		}
		if err := cmp.Or(client.Check(cmd.Context()), client.Close()); err != nil {
			return err
		}
	}
	folder, err := runfolder.Create(f.out)
	if err != nil {
		return err
	}
	defer folder.Close()
	r, err := start(cmd, folder, study, data)
	if err != nil {
		return err
	}
	return f.finish(cmd, r)
}

func readUnlessInterrupted(ctx context.Context, study *run.Study) (*model.Data, error) {
	var data *model.Data
	read := make(chan error, 1)
	go func() {
		var err error
		data, err = study.ReadData()
		read <- err
	}()
	select {
	case err := <-read:
		return data, err
	case <-ctx.Done():
		return nil, errors.New("interrupted while reading the data; nothing was written")
	}
}

// start begins a run, and says how its data were read.
func start(cmd *cobra.Command, folder *runfolder.Folder, study *run.Study, data *model.Data) (*run.Run, error) {
	for _, message := range data.Notes {
		note(cmd, message)
	}
	warn(cmd, data.Warnings)
	kept := "Fitting " + data.Size
	if len(data.Dropped) > 0 {
		kept += fmt.Sprintf("; %s lists the %d rows not used", folder.Path("dropped.csv"), len(data.Dropped))
	}
	note(cmd, kept+".")
	return run.Start(cmd.Root().Name(), folder, study, data)
}
