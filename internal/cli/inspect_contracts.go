package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/report"
)

// contractInspection is the output of inspect --json for contracts.
type contractInspection struct {
	Rows        int                 `json:"rows"`
	Awards      int                 `json:"awards"`
	Kept        contracts.Counts    `json:"kept"`
	Covariates  map[string][]string `json:"covariates"`
	Dropped     []bids.DropReason   `json:"dropped"`
	DroppedRows []bids.Dropped      `json:"dropped_rows,omitempty"`
	Notes       []string            `json:"notes"`
}

func inspectContracts(cmd *cobra.Command, paths []string, options *contracts.Options, asJSON, listDropped bool) error {
	data, err := contracts.Read(paths, options)
	if err != nil {
		return err
	}
	out := contractInspection{
		Rows: data.Rows, Awards: data.Awards, Kept: data.Counts(), Covariates: map[string][]string{},
		Dropped: data.Exclusions(), Notes: append([]string{}, data.Notes...),
	}
	for _, a := range data.Attributes {
		scope := contracts.ScopeNames[a.Scope]
		out.Covariates[scope] = append(out.Covariates[scope], a.Name)
	}
	if listDropped {
		out.DroppedRows = data.Dropped
	}
	if asJSON {
		return printJSON(cmd, out)
	}
	var page page
	section := data.Section()
	for _, text := range section.Text {
		page.paragraph(text)
	}
	rows := report.Table{Columns: []report.Column{{Name: "Row"}, {Name: "Contract"}, {Name: "Reason"}}}
	for _, row := range out.DroppedRows {
		rows.Rows = append(rows.Rows, []report.Cell{report.Text(fmt.Sprintf("%s:%d", row.File, row.Line)), report.Text(row.Auction), report.Text(row.Reason)})
	}
	for _, table := range append(section.Tables, rows) {
		if len(table.Rows) > 0 {
			page.WriteString("\n")
			page.table(table)
		}
	}
	if len(data.Dropped) > 0 && !listDropped {
		page.paragraph("--dropped lists each row.")
	}
	return page.print(cmd)
}
