package cli

import (
	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/sensitivity"
)

func newSensitivityCommand(models []*model.Model) *cobra.Command {
	var flags runningFlags
	var vary []string
	cmd := &cobra.Command{
		Use:   "sensitivity RUN",
		Short: "Say how much of a run's answers is assumption",
		Long: `Fit a run's model again under each of its defensible alternatives, repeat the run's
policies on each, and give the range of the answers that the data do not reject.

Each refit is an ordinary run in RUN/sensitivity. RUN/sensitivity.csv has all their
estimates, and the report then leads with the range. The data files are read again.`,
		Example: `  lowbid sensitivity runs/base
  lowbid sensitivity runs/base --vary terms=3,8 --vary 'covariate=log(estimate)'`,
		Args: needs("RUN"), ValidArgsFunction: completeFolders,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := flags.check(); err != nil {
				return err
			}
			return withRun(cmd, args[0], models, run.Writing, func(r *run.Run) error {
				if err := r.CheckFitted(); err != nil {
					return err
				}
				if err := r.AskSensitivity(vary); err != nil {
					return err
				}
				if done, err := flags.compute(cmd, r, r.Complete); !done {
					return err
				}
				return printSensitivity(cmd, r, flags.json)
			})
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringArrayVar(&vary, "vary", nil, "`SETTING=A,B`: values of a setting to refit under, in place of the model's own list of them (repeatable)")
	flags.bind(cmd)
	return cmd
}

func printSensitivity(cmd *cobra.Command, r *run.Run, json bool) error {
	a, err := r.Sensitivity()
	if err != nil {
		return err
	}
	summary, err := r.Summary(cmd.Context(), nil)
	if err != nil {
		return err
	}
	warn(cmd, summary.Warnings)
	if json {
		specifications, ranges := []map[string]any{}, []map[string]any{}
		for _, s := range a.Specifications {
			specifications = append(specifications, map[string]any{
				"name": s.Name, "assumption": s.Assumption, "status": s.Status(), "failure": s.Failure,
				"elpd_diff": run.Number(s.Difference), "se_diff": run.Number(s.Error), "converged": s.Converged, "kept": s.Kept,
			})
		}
		for _, x := range a.Ranges {
			ranges = append(ranges, map[string]any{
				"policy": x.Policy, "value": x.Value, "quantity": x.Quantity, "label": x.Label, "low": run.Number(x.Low), "high": run.Number(x.High),
				"moved_most_by": a.Specifications[x.Mover].Assumption, "verdict": x.Verdict,
			})
		}
		return printJSON(cmd, map[string]any{
			"run": r.Dir, "file": r.Path(run.SensitivityFile), "rule": sensitivity.Rule, "specifications": specifications, "ranges": ranges,
			"findings": append([]string{}, a.Findings()...), "warnings": summary.Warnings,
		})
	}
	var page page
	page.table(a.Overview())
	page.paragraph(sensitivity.Rule)
	page.paragraph("All estimates: " + r.Path(run.SensitivityFile))
	page.paragraph("Report: " + r.Path(report.PageName))
	page.WriteString("\n")
	for _, finding := range a.Findings() {
		page.paragraph(finding)
	}
	return page.print(cmd)
}
