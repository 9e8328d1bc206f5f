package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
)

func newPredictCommand(models []*model.Model) *cobra.Command {
	var flags runningFlags
	var out string
	cmd := &cobra.Command{
		Use:   "predict RUN FILE... --out FILE",
		Short: "Say what lettings will come in at",
		Long: `Predict the lowest bid of each letting in a file that has the columns of the fit's data,
with an estimate and perhaps no bids yet. Bidders or plan holders are used if the file
has them, and are otherwise drawn from similar past auctions. Given bids too, it scores
itself and lists the surprising ones.`,
		Example: "  lowbid predict runs/base next-month.csv --out forecast.csv",
		Args:    needs("RUN", "FILE..."),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := errors.Join(flags.check(), checkForecastFile(out, args[1:], flags.detach)); err != nil {
				return err
			}
			return withRun(cmd, args[0], models, run.Sharing, func(r *run.Run) error {
				var forecast *run.Forecast
				done, err := flags.computeAttached(cmd, r, func(ctx context.Context, options run.Options) (err error) {
					forecast, err = r.Predict(ctx, args[1:], options)
					return err
				})
				if !done {
					return err
				}
				if err := writeForecast(out, forecast); err != nil {
					return err
				}
				return printForecast(cmd, forecast, out, flags.json)
			})
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&out, "out", "o", "", "CSV file to write, with a row for each letting")
	flags.bind(cmd)
	return cmd
}

// checkForecastFile lets a forecast replace an earlier one, and nothing else.
func checkForecastFile(out string, inputs []string, detach bool) error {
	if detach {
		return usage.Errorf("a prediction takes seconds and writes outside the run; leave out --detach")
	}
	old, err := os.Stat(out)
	if err != nil || !old.Mode().IsRegular() || old.Size() == 0 {
		return nil // a fault shows when the file is written
	}
	text, err := os.ReadFile(out)
	if err != nil || !bytes.HasPrefix(text, []byte("auction,estimate,low_bid,")) {
		return usage.Errorf("%s exists, and holds no earlier forecast; choose another --out", out)
	}
	for _, path := range inputs {
		if input, err := os.Stat(path); err == nil && os.SameFile(old, input) {
			return usage.Errorf("--out %s is also the input; choose another", out)
		}
	}
	return nil
}

func writeForecast(out string, forecast *run.Forecast) error {
	if out == "" {
		return nil
	}
	var text bytes.Buffer
	if err := run.WriteCSV(&text, forecast.Table.Write); err != nil {
		return err
	}
	return errors.Join(os.MkdirAll(filepath.Dir(out), 0o777), os.WriteFile(out, text.Bytes(), 0o666))
}

func printForecast(cmd *cobra.Command, f *run.Forecast, out string, json bool) error {
	warn(cmd, f.Warnings)
	if json {
		return printJSON(cmd, map[string]any{
			"file": out, "rows": rowsJSON(f.Table), "estimate": run.Number(f.Estimate), "total": f.Total, "score": f.Score,
			"findings": f.Findings(), "warnings": append([]string{}, f.Warnings...),
		})
	}
	const mostRows = 10
	var page page
	shown := f.Table
	shown.Rows = shown.Rows[:min(len(shown.Rows), mostRows)]
	shown.Brief = []string{"auction", "estimate", "low_bid", "low_bid_q10", "low_bid_q90", "chance_above_estimate"}
	page.table(briefTable(shown, mostRows))
	if out != "" {
		page.paragraph(fmt.Sprintf("All %d lettings: %s", len(f.Table.Rows), out))
	} else if len(f.Table.Rows) > mostRows {
		page.paragraph(fmt.Sprintf("--out writes all %d lettings.", len(f.Table.Rows)))
	}
	page.WriteString("\n")
	for _, finding := range f.Findings() {
		page.paragraph(finding)
	}
	if f.Score != nil && len(f.Score.Surprises) > 0 {
		surprises := report.Table{Columns: report.Columns("surprising", "lowest bid", "forecast", "2.5%", "97.5%")}
		for _, s := range f.Score.Surprises[:min(len(f.Score.Surprises), mostRows)] {
			surprises.Rows = append(surprises.Rows, labelled(s.Auction, s.Actual, s.LowBid, s.Lower, s.Upper))
		}
		page.WriteString("\n")
		page.table(surprises)
	}
	return page.print(cmd)
}
