package cli

import (
	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/sensitivity"
)

// printEstimates is `compare --estimates`.
func printEstimates(cmd *cobra.Command, runs []*run.Run, format string, json bool) error {
	if format != "text" && format != "csv" && format != "latex" {
		return usage.Errorf("--format is %q; give text, csv or latex", format)
	}
	var all []*sensitivity.Results
	warnings := []string{}
	for _, r := range runs {
		results, err := r.Results(r.Dir)
		if err != nil {
			return err
		}
		all = append(all, results)
		for _, warning := range results.Warnings {
			warnings = append(warnings, r.Dir+": "+warning.Text)
		}
	}
	warn(cmd, warnings)
	table := sensitivity.SideBySide(all)
	var page page
	switch {
	case json:
		rows := []map[string]any{}
		for _, row := range table.Rows {
			for i, cell := range row[1:] {
				if v := cell.Values; len(v) == 3 {
					rows = append(rows, map[string]any{
						"run": runs[i].Dir, "quantity": row[0].Text, "mean": run.Number(v[0]), "q2.5": run.Number(v[1]), "q97.5": run.Number(v[2]),
					})
				}
			}
		}
		return printJSON(cmd, map[string]any{"estimates": rows, "warnings": warnings})
	case format == "csv":
		page.Write(table.CSV())
	case format == "latex":
		page.Write(table.LaTeX())
	default:
		page.table(table)
		page.paragraph(table.Caption)
	}
	return page.print(cmd)
}
