package cli

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/run"
)

// printCompleted prints what a command finished: the fit unless it was finished before, and the named policies.
func printCompleted(cmd *cobra.Command, r *run.Run, wasFitted bool, names []string, json bool) error {
	summary, err := r.Summary(cmd.Context(), nil)
	if err != nil {
		return err
	}
	warn(cmd, r.Skipped)
	var results []*run.PolicyResult
	for _, name := range names {
		if !slices.Contains(summary.Counterfactuals, name) { // it did not suit the fit
			continue
		}
		result, err := r.PolicyResult(name)
		if err != nil {
			return err
		}
		results = append(results, result)
	}
	if wasFitted && len(results) == 1 {
		return printPolicy(cmd, r, results[0], json)
	}
	// The fit's warnings and its data's have been shown, or are about to be.
	var warnings []string
	for _, result := range results {
		for _, warning := range result.Warnings {
			if !slices.Contains(summary.Warnings, warning) && !slices.Contains(r.Data.Warnings, warning) {
				warnings = append(warnings, "policy "+result.Name+": "+warning)
			}
		}
	}
	if json && len(results) > 0 {
		warn(cmd, slices.Concat(summary.Warnings, warnings))
		policies := make([]any, len(results))
		for i, result := range results {
			policies[i] = policyJSON(result)
		}
		return cmp.Or(printJSON(cmd, struct {
			*run.Summary
			Counterfactual any   `json:"counterfactual"`
			Policies       []any `json:"policies"`
		}{summary, policies[0], policies}), capError(r, summary))
	}
	err = printSummary(cmd, r, summary, summaryStyle{json: json})
	warn(cmd, warnings)
	var page page
	for _, result := range results {
		page.WriteString("\n")
		for _, finding := range result.Findings[:min(1, len(result.Findings))] {
			page.paragraph(finding)
		}
	}
	return cmp.Or(err, page.print(cmd), capError(r, summary))
}
