package policy

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Answer is what the engine makes of a question. A model may add to the Document, whose first
// section is the policy's, before it returns the Result.
type Answer struct {
	*Comparison
	// Name is the stem of the policy's files, and so of the names of its tables and figures.
	Name     string
	Table    model.Table
	Document report.Document
}

// Result returns what a model.Counterfactual does.
func (a *Answer) Result() (model.Table, report.Document, error) { return a.Table, a.Document, nil }

// fewSettings is the most for which each auction's payment is kept under all. With more, those cells
// would be too many, and the featured setting is evaluated again for them.
const fewSettings = 7

// Run answers a question, and writes the files of its single auctions and of its breakdown.
func Run[R any](ctx context.Context, session model.Session, q *Question[R]) (*Answer, error) {
	request := Request[R]{Step: "rules", EachAuction: len(q.Rules) <= fewSettings}
	c, err := compare(ctx, q, request, func(int) bool { return true })
	if err != nil {
		return nil, err
	}
	featured, detailed := c.Featured(), c
	if !request.EachAuction && c.cells.Each == nil {
		detailed, err = compare(ctx, q, Request[R]{Step: "each-auction", EachAuction: true}, func(setting int) bool {
			return setting == featured || setting == q.Settings[featured].Against
		})
		if err != nil {
			return nil, err
		}
	}
	scenario := session.Scenario()
	a := &Answer{Comparison: c, Name: scenario.Name, Table: c.table()}
	a.Table.Advice = &model.Advice{
		Row: featured, Label: q.Settings[featured].Label, Choice: q.Choice, Better: c.Cheapest() == featured, Sale: q.Sale,
		Total: c.Total(q.Settings[featured].Against), Change: c.TotalChange(featured), Auctions: len(q.Auctions),
	}
	a.Document = report.Document{
		Findings: c.findings(a.Table.Advice, scenario),
		Warnings: c.warnings(featured, scenario),
		Sections: []report.Section{c.section(a.Name, featured)},
	}
	if scenario.By != "" {
		if err := a.addBreakdown(session, detailed, featured); err != nil {
			return nil, err
		}
	}
	if q.OwnAuctionFile {
		return a, nil
	}
	return a, session.WriteCSV(a.File("auctions"), func(row model.Row) error {
		detailed.writeAuctions(row, featured, scenario)
		return nil
	})
}

// File returns the path, within the run, of one of the policy's further tables.
func (a *Answer) File(suffix string) string {
	return "counterfactuals/" + a.Name + "-" + suffix + ".csv"
}

// Ask is Run for a model that adds nothing to the answer.
func Ask[R any](ctx context.Context, session model.Session, q *Question[R]) (model.Table, report.Document, error) {
	a, err := Run(ctx, session, q)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	return a.Result()
}
