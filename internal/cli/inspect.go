package cli

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/report"
)

func newInspectCommand() *cobra.Command {
	var (
		options             bids.Options
		asJSON, listDropped bool
		asContracts         bool
		outliers            = bids.DefaultOutlierFilter()
		rules               = bids.Rules{TypesFromParticipation: true}
	)
	cmd := &cobra.Command{
		Use:   "inspect DATA...",
		Short: "Show how bid files are read, what would be dropped, and what looks wrong",
		Long: `Inspect reads bids as fit does, and fits nothing.

DATA is CSV or TSV, Excel, Parquet, Stata or Open Contracting JSON (also gzipped):
files, a folder of them, or - for standard input. Columns with usual names need no
flags. A table of auctions, firms or final quantities among them is joined to the bids.

A table of contracts or a USAspending download is read as "fit negotiation" reads
it, and takes that command's flags for reading and for the sample.`,
		Example: `  lowbid inspect bids.csv
  lowbid inspect lettings/ --estimate-bidder "State Est."
  lowbid inspect bids.xlsx --sheet 2024 --auction "Job No" --where 'year>=2020'
  lowbid inspect bids.csv --dropped`,
		Args: needs("DATA..."),
		RunE: func(cmd *cobra.Command, paths []string) error {
			contractOptions := contracts.Defaults()
			misfit := settings.Apply(cmd.Flags(), "contracts", &contractOptions)
			if asContracts || contracts.Recognises(paths, contractOptions) {
				if misfit != nil {
					return misfit
				}
				return inspectContracts(cmd, paths, &contractOptions, asJSON, listDropped)
			}
			if err := settings.Apply(cmd.Flags(), "a table of bids", new(bids.Options)); err != nil {
				return err
			}
			if err := outliers.Check(); err != nil {
				return err
			}
			data, err := bids.Survey(paths, options, rules)
			if err != nil {
				return err
			}
			// Only the nonparametric model fits sales. Otherwise the model, and so the filter, is not yet known.
			if rules.HighestWins || cmd.Flags().Changed("outlier-ratio") {
				outliers.Apply(data)
			} else {
				outliers.Foretell(data)
			}
			if asJSON {
				return printJSON(cmd, newInspection(data, listDropped))
			}
			_, err = io.WriteString(cmd.OutOrStdout(), describeData(data, listDropped))
			return err
		},
	}
	settings.Bind(cmd.Flags(), &options)
	cmd.Flags().BoolVar(&rules.HighestWins, "highest-wins", false, "the auctions are sales: the highest bid wins, and the reserve is a floor")
	cmd.Flags().Float64Var(&outliers.Ratio, "outlier-ratio", outliers.Ratio,
		"drop auctions with a bid this many times above or below the usual, as the nonparametric and entry models do")
	cmd.Flags().BoolVar(&listDropped, "dropped", false, "list every row that would be dropped")
	cmd.Flags().BoolVar(&asContracts, "contracts", false, "read the data as contracts or their transactions, whatever the header suggests")
	offerHidden(cmd, new(contracts.Defaults()))
	bindJSON(cmd, &asJSON)
	return cmd
}

// inspection is the output of inspect --json.
type inspection struct {
	bids.Counts // as read

	Kept struct {
		Auctions int     `json:"auctions"`
		Bids     int     `json:"bids"`
		Money    float64 `json:"money"`
	} `json:"kept"`
	LeftOut struct {
		ledger.Total
		Share float64 `json:"share_of_money"`
	} `json:"left_out"`
	Reconciled     []bids.Agreement   `json:"reconciled"`
	Scale          bids.Scale         `json:"scale"`
	Hash           string             `json:"hash"`
	Files          []bids.File        `json:"files"`
	Columns        []bids.ColumnUse   `json:"columns"`
	Types          []bids.TypeSummary `json:"types"`
	Covariates     []bids.Covariate   `json:"covariates"`
	AuctionsBySize map[int]int        `json:"auctions_by_bids"`
	Dropped        []bids.DropReason  `json:"dropped"`
	DroppedRows    []bids.Dropped     `json:"dropped_rows,omitempty"`
	Notes          []string           `json:"notes"`
	Warnings       []bids.Warning     `json:"warnings"`
}

func newInspection(d *bids.Dataset, listDropped bool) inspection {
	out := inspection{
		Counts: d.Read, Scale: d.Scale, Hash: d.Hash, Files: d.Files, Columns: d.Columns, Types: d.TypeSummaries(),
		Covariates: append([]bids.Covariate{}, d.Covariates...), AuctionsBySize: auctionsBySize(d),
		Dropped: d.DropReasons(), Notes: append([]string{}, d.Notes...), Warnings: d.Warnings,
	}
	out.Kept.Auctions, out.Kept.Bids = len(d.Auctions), d.BidCount()
	kept, _ := d.Ledger.Totals()
	out.Kept.Money, out.Reconciled = kept.Money, append([]bids.Agreement{}, d.Reconciled...)
	out.LeftOut.Total, out.LeftOut.Share = d.LeftOut()
	if listDropped {
		out.DroppedRows = d.Dropped
	}
	return out
}

func auctionsBySize(d *bids.Dataset) map[int]int {
	counts := map[int]int{}
	for i := range d.Auctions {
		counts[len(d.Auctions[i].Bids)]++
	}
	return counts
}

func describeData(d *bids.Dataset, listDropped bool) string {
	var out strings.Builder
	say := func(line string) { out.WriteString(report.TerminalText(line) + "\n") }
	show := func(t report.Table) {
		if len(t.Rows) > 0 {
			out.WriteString("\n" + t.Terminal())
			if t.Caption != "" {
				say(t.Caption)
			}
		}
	}
	list := func(title string, items []string) {
		if len(items) > 0 {
			out.WriteString("\n" + title + "\n")
		}
		for _, item := range items {
			say("- " + item)
		}
	}

	say(d.Summary())
	say("Format: " + strings.Join(formatsOf(d.Files), "; ") + ".")
	show(d.ColumnTable())
	for _, c := range d.Covariates {
		if c.Levels != nil {
			say(fmt.Sprintf("%s has %d categories.", c.Name, len(c.Levels)))
		}
	}
	show(d.TypeTable())
	if sizes := auctionsBySize(d); len(sizes) > 0 {
		ordered := slices.Sorted(maps.Keys(sizes))
		say(fmt.Sprintf("Auctions have %d to %d bids, %.1f on average.", ordered[0], ordered[len(ordered)-1], float64(d.BidCount())/float64(len(d.Auctions))))
	}
	dropped := d.DroppedTable()
	dropped.Columns[0].Name, dropped.Caption = "Would be dropped", "--dropped lists each row."
	if listDropped {
		dropped.Caption = ""
	}
	show(dropped)
	list("Notes", d.Notes)
	var warnings []string
	for _, w := range d.Warnings {
		if w.Stops {
			w.Message += " A fit stops at this."
		}
		warnings = append(warnings, w.Message)
	}
	if d.Scale == bids.NoScale {
		warnings = append(warnings, "No reserve price or estimate was found. The first-price model needs one: name it with --reserve or --estimate.")
	}
	list("What looks wrong", warnings)
	if listDropped {
		rows := report.Table{Columns: []report.Column{{Name: "Row"}, {Name: "Auction"}, {Name: "Reason"}}}
		for _, row := range d.Dropped {
			rows.Rows = append(rows.Rows, []report.Cell{report.Text(fmt.Sprintf("%s:%d", row.File, row.Line)), report.Text(row.Auction), report.Text(row.Reason)})
		}
		show(rows)
	}
	return out.String()
}

func formatsOf(files []bids.File) (formats []string) {
	for _, file := range files {
		if !slices.Contains(formats, file.Format) {
			formats = append(formats, file.Format)
		}
	}
	return formats
}
