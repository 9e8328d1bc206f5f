package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
)

// mostGroups fit on a screen.
const mostGroups = 20

func printTotals(cmd *cobra.Command, r *run.Run, by string, style summaryStyle) error {
	totals, err := r.Totals(by)
	if err != nil {
		return err
	}
	warn(cmd, totals.Warnings)
	if style.json {
		return printJSON(cmd, totals)
	}
	spending := "spending"
	if totals.Sale {
		spending = "revenue"
	}
	table := report.Table{Columns: []report.Column{
		{Name: by}, {Name: "auctions", Format: report.Integer}, {Name: spending, Format: report.Money},
		{Name: "markup", Format: report.Money}, {Name: "2.5%", Format: report.Money}, {Name: "97.5%", Format: report.Money},
		{Name: "share", Format: report.Percent}, {Name: "left out", Format: report.Money},
	}}
	shown := totals.Groups
	if !style.all {
		shown = shown[:min(len(shown), mostGroups)]
	}
	for _, t := range append(shown[:len(shown):len(shown)], totals.Total) {
		table.Rows = append(table.Rows, labelled(t.Group, run.Number(t.Auctions), t.Spending, t.Markup, t.Lower, t.Upper, t.Share, t.LeftOutSpending))
	}
	var page page
	page.table(table)
	if hidden := len(totals.Groups) - len(shown); hidden > 0 {
		page.paragraph(fmt.Sprintf("and %d more groups, which --all shows", hidden))
	}
	page.WriteString("\n")
	page.paragraph("Sums of the winning bids and of their markups, with 95% intervals of the sums. " + totals.LeftOutSentence(report.Money.Of))
	return page.print(cmd)
}
