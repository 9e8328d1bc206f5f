package cli

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
)

type summaryStyle struct{ json, all bool }

func newSummaryCommand(models []*model.Model) *cobra.Command {
	var style summaryStyle
	var by string
	var connection node.Connection
	cmd := &cobra.Command{
		Use:   "summary RUN",
		Short: "Show a fit's estimates and diagnostics, even while it runs",
		Example: `  lowbid summary runs/base --all
  lowbid summary runs/base --by year
  lowbid summary runs/base --json`,
		Args: needs("RUN"), ValidArgsFunction: completeFolders,
		RunE: func(cmd *cobra.Command, args []string) error {
			return withRun(cmd, args[0], models, run.Reading, func(r *run.Run) error {
				if by != "" {
					return printTotals(cmd, r, by, style)
				}
				summary, err := latestSummary(cmd, r, connection)
				if err != nil {
					return err
				}
				return printSummary(cmd, r, summary, style)
			})
		},
	}
	cmd.Flags().BoolVar(&style.all, "all", false, "show every estimate and finding, not only a screenful")
	cmd.Flags().StringVar(&by, "by", "", "spending and markups in money, by a column of the data, or by year, firm, size or bidders")
	bindJSON(cmd, &style.json)
	connection.Bind(cmd.Flags())
	return cmd
}

// latestSummary asks the cluster for the draws of a fit that runs there, and
// falls back on the folder's copy.
func latestSummary(cmd *cobra.Command, r *run.Run, connection node.Connection) (*run.Summary, error) {
	if !connection.Remote() {
		_, connection = r.Job()
	}
	if !r.Fitted() && connection.Remote() {
		ctx, cancel := context.WithTimeout(cmd.Context(), 20*time.Second)
		defer cancel()
		client, err := connection.Dial(ctx)
		if err == nil {
			defer client.Close()
			var summary *run.Summary
			if summary, err = r.Summary(ctx, client); err == nil {
				return summary, nil
			}
		}
		note(cmd, fmt.Sprintf("The cluster gave no draws (%v), so these are the ones in the folder.", err))
	}
	return r.Summary(cmd.Context(), nil)
}

func printSummary(cmd *cobra.Command, r *run.Run, s *run.Summary, style summaryStyle) error {
	warn(cmd, s.Warnings)
	if style.json {
		return printJSON(cmd, s)
	}
	var page page
	page.paragraph(fmt.Sprintf("%s fit of %s%s", s.Model, s.Data, verdict(s)))
	for _, c := range s.Samplings {
		page.paragraph(fmt.Sprintf("%d chains of %d draws (%s): R-hat at most %s, ESS at least %s",
			c.Chains, c.Draws, c.Sampler, report.RHat(float64(c.RHat)), report.Integer.Of(math.Floor(float64(c.ESS)))))
		page.paragraph(fmt.Sprintf("%d divergences; %d failed evaluations, and %d in warm-up", c.Divergences, c.Failures, c.InWarmup.Failures))
		for _, remark := range c.Remarks() {
			page.paragraph(remark)
		}
	}
	for _, b := range s.Resamplings {
		page.paragraph(fmt.Sprintf("%d bootstrap replicates, of which %d failed", b.Replicates, b.Failed))
	}
	ending := closingLines(r, s, style.all)
	estimates := s.Estimates
	if !style.all {
		// The table gets what the rest leaves of a screen, less its own heading and the prompt.
		const screenLines, fewestRows = 24, 6
		room := screenLines - strings.Count(page.String()+ending, "\n") - 4
		estimates = estimates[:min(len(estimates), max(room, fewestRows))]
	}
	if len(estimates) > 0 {
		page.WriteString("\n")
		page.table(estimateTable(estimates, slices.ContainsFunc(estimates, func(e run.Estimate) bool { return !math.IsNaN(float64(e.RHat)) })))
	}
	if hidden := len(s.Estimates) - len(estimates); hidden > 0 {
		page.paragraph(fmt.Sprintf("and %d more: %s --all", hidden, r.Command("summary")))
	}
	page.WriteString(ending)
	return page.print(cmd)
}

func closingLines(r *run.Run, s *run.Summary, all bool) string {
	if s.Status == run.StatusUnfinished {
		return ""
	}
	var page page
	page.WriteString("\n")
	for i, finding := range s.Findings {
		if i < 2 || all {
			page.paragraph(finding)
		}
	}
	page.paragraph("Report: " + r.Path(report.PageName))
	return page.String()
}

func verdict(s *run.Summary) string {
	switch {
	case s.Status == run.StatusUnfinished && len(s.Samplings) == 0:
		return ": UNFINISHED, with no estimates yet"
	case s.Status == run.StatusUnfinished:
		return ": UNFINISHED"
	case !s.Converged:
		return ": NOT CONVERGED"
	case slices.ContainsFunc(s.Resamplings, func(b run.Resampling) bool { return !b.Reliable }):
		return ": UNRELIABLE"
	case len(s.Samplings) > 0:
		return ": converged"
	}
	return ""
}

func estimateTable(estimates []run.Estimate, sampled bool) report.Table {
	table := report.Table{Columns: []report.Column{
		{}, {Name: "mean"}, {Name: "sd"}, {Name: "2.5%"}, {Name: "97.5%"},
		{Name: "ESS", Format: report.Integer}, {Name: "R-hat", Format: report.Precise},
	}}
	if !sampled {
		table.Columns = table.Columns[:5]
		table.Columns[1].Name, table.Columns[2].Name = "estimate", "se"
	}
	for _, e := range estimates {
		ess := e.BulkESS
		if e.TailESS < ess {
			ess = e.TailESS
		}
		row := labelled(e.Name, e.Mean, e.SD, e.Lower, e.Upper, ess, e.RHat)
		table.Rows = append(table.Rows, row[:len(table.Columns)])
	}
	return table
}

func labelled(label string, values ...run.Number) []report.Cell {
	row := []report.Cell{report.Text(label)}
	for _, value := range values {
		row = append(row, report.Number(float64(value)))
	}
	return row
}

// printPath is the output of a command whose result is a file.
func printPath(cmd *cobra.Command, key, path string, json bool) error {
	if json {
		return printJSON(cmd, map[string]string{key: path})
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), path)
	return err
}
