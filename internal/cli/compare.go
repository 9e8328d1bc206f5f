package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
)

func newCompareCommand(models []*model.Model) *cobra.Command {
	var json bool
	cmd := &cobra.Command{
		Use:   "compare RUN...",
		Short: "Rank fits of the same data by how well they predict a left-out auction",
		Long: `Rank fits of the same data by expected log predictive density, leaving out one
auction at a time (PSIS-LOO). A difference within two of its standard errors is weak evidence.`,
		Example: "  lowbid compare runs/base runs/neutral",
		Args:    needs("RUN..."), ValidArgsFunction: completeFolders,
		RunE: func(cmd *cobra.Command, args []string) error {
			runs := make([]*run.Run, len(args))
			for i, dir := range args {
				var err error
				if runs[i], err = run.Open(cmd.Root().Name(), dir, models, false); err != nil {
					return err
				}
				defer runs[i].Close()
			}
			rankings, err := run.Compare(runs)
			if err != nil {
				return err
			}
			return printRankings(cmd, rankings, json)
		},
	}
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
