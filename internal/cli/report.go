package cli

import (
	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
)

func newReportCommand(models []*model.Model) *cobra.Command {
	var json, brief bool
	var title, currency string
	cmd := &cobra.Command{
		Use:     "report RUN",
		Short:   "Write a run's report, figures and tables again, or a brief of one page",
		Example: "  lowbid report runs/base\n  lowbid report runs/base --brief --title 'What our paving costs' --currency '$'",
		Args:    needs("RUN"), ValidArgsFunction: completeFolders,
		RunE: func(cmd *cobra.Command, args []string) error {
			if !brief && (title != "" || currency != "") {
				return usage.Errorf("--title and --currency go with --brief")
			}
			return withRun(cmd, args[0], models, run.Sharing, func(r *run.Run) error {
				if err := r.CheckFitted(); err != nil {
					return err
				}
				name, write := report.PageName, r.WriteReport
				if brief {
					name, write = report.BriefName, func() error { return r.WriteBrief(title, currency) }
				}
				if err := r.Exclusively(write); err != nil {
					return err
				}
				return printPath(cmd, "report", r.Path(name), json)
			})
		},
	}
	cmd.Flags().BoolVar(&brief, "brief", false, "write brief.html: one page, in money, for a reader who is no economist")
	cmd.Flags().StringVar(&title, "title", "", "the brief's title")
	cmd.Flags().StringVar(&currency, "currency", "", "the `SIGN` before the brief's amounts, such as $ or EUR")
	bindJSON(cmd, &json)
	return cmd
}
