package cli

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/run"
)

func completeTOML(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return []string{"toml"}, cobra.ShellCompDirectiveFilterFileExt
}

func newSolveCommand(models []*model.Model) *cobra.Command {
	var json bool
	cmd := &cobra.Command{
		Use:   "solve SPEC.toml",
		Short: "Compute the equilibrium of given costs and risk attitudes",
		Example: `  lowbid solve spec.toml
  lowbid solve spec.toml --points 101 --json`,
		Args: needs("SPEC.toml"), ValidArgsFunction: completeTOML,
		RunE: func(cmd *cobra.Command, args []string) error {
			spec, m, err := run.ReadSpec(args[0], models)
			if err != nil {
				return err
			}
			if m.NewSolver == nil {
				return usage.Errorf("the model %s has no equilibrium to solve", m.Name)
			}
			solver := m.NewSolver()
			if err := settings.Apply(cmd.Flags(), "the model "+m.Name, solver); err != nil {
				return err
			}
			solution, err := solver.Solve(cmd.Context(), spec)
			if err != nil {
				return err
			}
			if doubtful, ok := solution.(model.Doubtful); ok {
				warn(cmd, doubtful.Doubts())
			}
			if json {
				return printJSON(cmd, solution)
			}
			return solution.Print(cmd.OutOrStdout())
		},
	}
	for _, m := range models {
		if m.NewSolver != nil {
			settings.Offer(cmd.Flags(), m.NewSolver())
		}
	}
	bindJSON(cmd, &json)
	return cmd
}

func newSimulateCommand(models []*model.Model) *cobra.Command {
	var (
		auctions    int
		seed        uint64
		out         string
		force, json bool
	)
	cmd := &cobra.Command{
		Use:     "simulate SPEC.toml --auctions N --out FILE",
		Short:   "Simulate auctions, as a CSV file that fit reads with no flags",
		Example: "  lowbid simulate spec.toml --auctions 500 --out bids.csv",
		Args:    needs("SPEC.toml"), ValidArgsFunction: completeTOML,
		RunE: func(cmd *cobra.Command, args []string) error {
			spec, m, err := run.ReadSpec(args[0], models)
			if err != nil {
				return err
			}
			if err := checkSimulation(m, auctions, out, force); err != nil {
				return err
			}
			write := func(row model.Row) error { return m.Simulate(cmd.Context(), spec, auctions, seed, row) }
			if out == "-" {
				return run.WriteCSV(cmd.OutOrStdout(), write)
			}
			// Nothing reaches the disk unless the whole simulation succeeds.
			var data bytes.Buffer
			if err := run.WriteCSV(&data, write); err != nil {
				return err
			}
			if err := errors.Join(os.MkdirAll(filepath.Dir(out), 0o777), os.WriteFile(out, data.Bytes(), 0o666)); err != nil {
				return err
			}
			return printPath(cmd, "file", out, json)
		},
	}
	cmd.Flags().IntVar(&auctions, "auctions", 1000, "number of auctions")
	cmd.Flags().Uint64Var(&seed, "seed", 1, "seed of all random numbers")
	cmd.Flags().StringVarP(&out, "out", "o", "-", "CSV file to write, or - for standard output")
	cmd.Flags().BoolVar(&force, "force", false, "replace the file if it exists")
	bindJSON(cmd, &json)
	return cmd
}

func checkSimulation(m *model.Model, auctions int, out string, force bool) error {
	const mostAuctions = 10_000_000
	_, err := os.Stat(out)
	switch extension := strings.ToLower(filepath.Ext(out)); {
	case m.Simulate == nil:
		return usage.Errorf("the model %s cannot be simulated", m.Name)
	case auctions < 1 || auctions > mostAuctions:
		return usage.Errorf("--auctions is %d; give a number from 1 to %d", auctions, mostAuctions)
	case extension != ".csv" && extension != ".txt" && extension != "":
		return usage.Errorf("simulate writes CSV; give --out a name that ends in .csv")
	case out == "-" || force || errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return usage.Errorf("cannot write --out (%w); choose another", err)
	}
	return usage.Errorf("%s exists; choose another --out, or replace it with --force", out)
}
