package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
)

func newCounterfactualCommand(models []*model.Model) *cobra.Command {
	var flags runningFlags
	cmd := &cobra.Command{
		Use:   "counterfactual RUN POLICY",
		Short: "Work out what the buyer would pay under other rules",
		Long:  "Evaluate a policy on a finished fit. It writes RUN/counterfactuals/POLICY.csv and\nadds to the report.",
		Example: `  lowbid counterfactual runs/base second-price
  lowbid counterfactual runs/base reserve --grid 0.8:1.2:0.02 --fallback 1.5
  lowbid counterfactual runs/base extra-bidder --where 'year>=2020' --by district --name recent`,
		Args: needs("RUN", "POLICY"),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) (names []string, _ cobra.ShellCompDirective) {
			if len(args) == 0 {
				return completeFolders(cmd, args, typed)
			}
			if study, err := run.ReadStudy(args[0]+"/study.toml", models); err == nil && len(args) == 1 {
				for _, policy := range study.Model.Policies {
					names = append(names, cobra.CompletionWithDesc(policy.Name, policy.Summary))
				}
			}
			return names, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := flags.check(); err != nil {
				return err
			}
			return withRun(cmd, args[0], models, run.Sharing, func(r *run.Run) error { return flags.counterfactual(cmd, r, args[1]) })
		},
	}
	cmd.Flags().SortFlags = false
	settings.Offer(cmd.Flags(), &run.ScenarioSettings{})
	for _, m := range models {
		for _, policy := range m.Policies {
			offerHidden(cmd, policy.New())
			cmd.Long += describePolicy(m, policy)
		}
	}
	flags.bind(cmd)
	return cmd
}

// describePolicy lists a policy's own flags, since defaults differ between policies.
func describePolicy(m *model.Model, policy model.Policy) string {
	own := new(cobra.Command).Flags()
	own.SortFlags = false
	settings.Bind(own, policy.New())
	return strings.TrimRight(fmt.Sprintf("\n\n%s (%s): %s\n%s", policy.Name, m.Name, policy.Summary, own.FlagUsages()), "\n")
}

func (f *runningFlags) counterfactual(cmd *cobra.Command, r *run.Run, name string) error {
	call, err := run.NewPolicyCall(r.Study.Model, name)
	if err != nil {
		return err
	}
	if err := settings.Apply(cmd.Flags(), "the policy "+name, call.Targets()...); err != nil {
		return err
	}
	done, err := f.compute(cmd, r, func(ctx context.Context, options run.Options) error { return r.Counterfactual(ctx, call, options) })
	if !done {
		return err
	}
	result, err := r.PolicyResult(call.Name())
	if err != nil {
		return err
	}
	return printPolicy(cmd, r, result, f.json)
}

func printPolicy(cmd *cobra.Command, r *run.Run, result *run.PolicyResult, json bool) error {
	warn(cmd, result.Warnings)
	if json {
		return printJSON(cmd, policyJSON(result))
	}
	var page page
	page.table(briefTable(result.Table, 11))
	page.paragraph(result.Table.Basis)
	if breakdown := result.Table.Breakdown; breakdown != nil {
		page.WriteString("\n")
		page.table(briefTable(*breakdown, len(breakdown.Rows)))
		page.WriteString("\n")
	}
	page.paragraph(fmt.Sprintf("All %d settings: %s", len(result.Table.Rows), result.File))
	page.paragraph("Report: " + r.Path(report.PageName))
	page.WriteString("\n")
	for _, finding := range result.Findings {
		page.paragraph(finding)
	}
	return page.print(cmd)
}

// briefTable takes a few columns, and a few evenly spaced rows.
func briefTable(table model.Table, mostRows int) (brief report.Table) {
	const mostColumns = 6
	shown := table.Brief
	if shown == nil {
		shown = table.Columns[:min(mostColumns, len(table.Columns))]
	}
	brief.Rows = make([][]report.Cell, min(mostRows, len(table.Rows)))
	for _, name := range shown {
		brief.Columns = append(brief.Columns, report.Column{Name: name})
		for i := range brief.Rows {
			value := table.Rows[i*(len(table.Rows)-1)/max(1, len(brief.Rows)-1)][slices.Index(table.Columns, name)]
			cell := report.Text(fmt.Sprint(value))
			if number, ok := value.(float64); ok {
				cell = report.Number(number)
			}
			brief.Rows[i] = append(brief.Rows[i], cell)
		}
	}
	return brief
}

// rowsJSON gives a table as a list of objects.
func rowsJSON(table model.Table) []map[string]any {
	rows := make([]map[string]any, len(table.Rows))
	for i, row := range table.Rows {
		rows[i] = map[string]any{}
		for k, cell := range row {
			if number, ok := cell.(float64); ok {
				cell = run.Number(number)
			}
			rows[i][table.Columns[k]] = cell
		}
	}
	return rows
}

func policyJSON(result *run.PolicyResult) map[string]any {
	object := map[string]any{
		"policy": result.Policy, "name": result.Name, "file": result.File, "rows": rowsJSON(result.Table), "basis": result.Table.Basis,
		"findings": append([]string{}, result.Findings...), "warnings": append([]string{}, result.Warnings...),
	}
	if result.Table.Breakdown != nil {
		object["by"] = rowsJSON(*result.Table.Breakdown)
	}
	return object
}
