// Package cli is the command line: it turns arguments into calls on the models
// and the cluster, and errors into exit codes.
package cli

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/calibrate"
)

// Main runs lowbid on the process's arguments and returns its exit code.
func Main() int { return runProcess(newRoot()) }

// MainOf is Main for a program that has one model, and is named after it.
func MainOf(m *model.Model) int {
	root := &cobra.Command{Use: m.Name, Short: m.Summary}
	fit := newFitModelCommand(m, "fit {DATA | STUDY.toml} --out RUN")
	fit.Example = "  lowbid fit data.csv --out runs/base"
	assemble(root, []*model.Model{m}, fit)
	return runProcess(root)
}

func newRoot() *cobra.Command { return newRootOf(models()) }

func newRootOf(models []*model.Model) *cobra.Command {
	root := &cobra.Command{
		Use:   "lowbid",
		Short: "Learn bidders' costs from procurement bids, and what other rules would save",
		Example: `  lowbid demo
  lowbid inspect bids.csv
  lowbid fit first-price bids.csv --out runs/base
  lowbid counterfactual runs/base second-price`,
	}
	// A calibration is stored, resumed and reported as the fit of a model of its own.
	stored := slices.Concat(models, calibrate.Models(models))
	assemble(root, stored, newDemoCommand(models), newInspectCommand(), newFitCommand(models, stored), newCounterfactualCommand(stored),
		newPredictCommand(stored), newSensitivityCommand(stored), newCompareCommand(stored), newSolveCommand(models), newSimulateCommand(models), newCalibrateCommand(models))
	return root
}

// assemble gives a root its own commands and those that every program has.
func assemble(root *cobra.Command, models []*model.Model, own ...*cobra.Command) {
	root.Version = build.Identity()
	run.Host(models)
	addGroup(root, "Studies", own...)
	addGroup(root, "Runs", newSummaryCommand(models), newReportCommand(models), newResumeCommand(models), newFetchCommand(models))
	addGroup(root, clusterGroup, clusterCommands()...)
	walk(root, func(cmd *cobra.Command) {
		cmd.Example = strings.ReplaceAll(cmd.Example, "  lowbid ", "  "+root.Name()+" ")
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if choices := settings.Choices(flag); choices != nil {
				// It fails only for a flag that is missing or already completed.
				_ = cmd.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
			}
		})
	})
}

const clusterGroup = "Cluster"

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

func walk(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, child := range cmd.Commands() {
		walk(child, visit)
	}
}

// needs checks a command's arguments against their names. The last may end in "...".
func needs(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return usage.Errorf("%s is missing; see `%s --help`", strings.TrimSuffix(names[len(args)], "..."), cmd.CommandPath())
		case len(args) > len(names) && !strings.HasSuffix(names[len(names)-1], "..."):
			return usage.Errorf("%q is one argument too many; see `%s --help`", args[len(names)], cmd.CommandPath())
		}
		return nil
	}
}

// runProcess lets a command that computes or serves wind down. Others end at once.
func runProcess(root *cobra.Command) int {
	paceCollector()
	cmd, _, err := root.Find(os.Args[1:])
	if err == nil && cmd.GroupID != clusterGroup && cmd.Flags().Lookup("max-time") == nil {
		return execute(context.Background(), root, os.Args[1:], os.Stdout, os.Stderr)
	}
	ctx, stop := windDown()
	defer stop()
	onClose := stop
	if err == nil && cmd.GroupID == clusterGroup {
		onClose = func() {} // a server outlasts the reader of its log
	}
	stdout, stderr := guardOutputs(onClose)
	return execute(ctx, root, os.Args[1:], stdout, stderr)
}
