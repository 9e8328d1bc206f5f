package scaling

import (
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

func calibrationTable(name string, markets map[string]maths.Calibration) report.Table {
	table := report.Table{
		Name: name, Title: "Entry costs and extra work", Folded: true,
		Caption: "The entry cost, and the share of extra-work payments that bidders count on, are those that best " +
			"explain how many potential bidders enter.",
		Columns: []report.Column{
			{Name: "Market"}, {Name: "Auctions", Format: report.Integer}, {Name: "Entry cost", Format: report.Money},
			{Name: "Share of extra work", Format: report.Percent}, {Name: "Entry seen", Format: report.Percent},
			{Name: "Entry in the model", Format: report.Percent},
		},
	}
	for _, market := range slices.Sorted(maps.Keys(markets)) {
		c := markets[market]
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(market), report.Count(c.Auctions), report.Number(c.Cost), report.Number(c.ExtraShare),
			report.Number(c.Observed), report.Number(c.Predicted),
		})
	}
	return table
}

// calibrationDoubts warns if the model's entry is far from the data's.
func calibrationDoubts(markets map[string]maths.Calibration) []report.Warning {
	missed := 0
	for _, c := range markets {
		if math.Abs(c.Predicted-c.Observed) > 0.1 {
			missed += c.Auctions
		}
	}
	if missed == 0 {
		return nil
	}
	return []report.Warning{{Text: "In the markets of " + count(missed) + " auctions, no entry cost brings the " +
		"model's rate of entry within 10 points of the data's, so results with endogenous entry are doubtful there. " +
		"If too few enter, a higher --ceiling in the fit lets costlier firms in."}}
}
