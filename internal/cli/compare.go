package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
)

func newCompareCommand(models []*model.Model) *cobra.Command {
	var json, estimates bool
	var format string
	cmd := &cobra.Command{
		Use:   "compare RUN...",
		Short: "Rank fits of the same data by how well they predict, or set any runs' estimates side by side",
		Long: `Rank fits of the same data by expected log predictive density, leaving out one
auction at a time (PSIS-LOO). A difference within two of its standard errors is weak evidence.

With --estimates, set the headlines and policy effects of any runs side by side, of
different models too.`,
		Example: "  lowbid compare runs/base runs/neutral\n  lowbid compare runs/base runs/nonparametric --estimates --format latex",
		Args:    needs("RUN..."), ValidArgsFunction: completeFolders,
		RunE: func(cmd *cobra.Command, args []string) error {
			runs := make([]*run.Run, len(args))
			for i, dir := range args {
				var err error
				if runs[i], err = run.Open(cmd.Root().Name(), dir, models, run.Reading); err != nil {
					return err
				}
				defer runs[i].Close()
			}
			if estimates {
				return printEstimates(cmd, runs, format, json)
			} else if cmd.Flags().Changed("format") {
				return usage.Errorf("--format goes with --estimates")
			}
			rankings, err := run.Compare(runs)
			if err != nil {
				return err
			}
			return printRankings(cmd, rankings, json)
		},
	}
	cmd.Flags().BoolVar(&estimates, "estimates", false, "a column for each run, with its headlines and policy effects")
	cmd.Flags().StringVar(&format, "format", "text", "how to print the estimates: text, csv or latex")
	bindJSON(cmd, &json)
	return cmd
}

func printRankings(cmd *cobra.Command, rankings []run.Ranking, json bool) error {
	table := report.Table{Columns: []report.Column{
		{Name: "run"}, {Name: "elpd_diff"}, {Name: "se_diff"}, {Name: "elpd_loo"}, {Name: "se"}, {Name: "p_loo"},
		{Name: "k > 0.7", Format: report.Integer},
	}}
	warnings := []string{}
	for _, r := range rankings {
		table.Rows = append(table.Rows, append(labelled(r.Run, r.Difference, r.DifferenceSE, r.ELPD, r.SE, r.Parameters), report.Count(r.Unreliable)))
		if !r.Converged {
			warnings = append(warnings, r.Run+" has not converged, so its place cannot be trusted.")
		}
		if r.Unreliable > 0 {
			warnings = append(warnings, fmt.Sprintf("In %s, %d of %d auctions sway the fit too much to be left out by reweighting (Pareto k > 0.7), so its elpd may be too high.",
				r.Run, r.Unreliable, r.Units))
		}
	}
	warn(cmd, warnings)
	if json {
		return printJSON(cmd, map[string]any{"runs": rankings, "warnings": warnings})
	}
	var page page
	page.table(table)
	return page.print(cmd)
}
