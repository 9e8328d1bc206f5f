package scaling

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/report"
)

const (
	// plausibleUpset is the chance, of a rival's prices costing less in the end, from which a winner is flagged.
	plausibleUpset = 0.1
	// leastRegret is the share of the bid below which the saving to be expected from that is not worth a flag.
	leastRegret = 0.002
	// shownReviews is how many bids the report lists.
	shownReviews = 25
)

// reviewed is a bid's review, with the bid.
type reviewed struct {
	*maths.Review
	project *maths.Project
	bid     *maths.Bid
	// exposed means that much of the bid is at risk, and contested that it won, and that a rival may well cost less.
	exposed, contested bool
}

func (r *reviewed) flagged() bool { return r.exposed || r.contested }

// reviews keeps the order of the estimate's: by falling money at risk.
func (f *fit) reviews() []reviewed {
	all := make([]reviewed, len(f.point.Reviews))
	for k := range all {
		r := &all[k]
		r.Review = &f.point.Reviews[k]
		r.project = &f.data.Projects[r.Project]
		r.bid = &r.project.Bids[r.Bid]
		r.exposed = r.AtRisk > f.ReviewShare*r.bid.Total
		r.contested = r.Bid == 0 && r.Upset != nil && r.Upset.Chance >= plausibleUpset &&
			r.Upset.Regret > leastRegret*r.bid.Total
	}
	return all
}

// topItems names up to n items, each with its part of the money at risk.
func (r *reviewed) topItems(n int) string {
	var names []string
	for _, e := range r.Items[:min(n, len(r.Items))] {
		names = append(names, fmt.Sprintf("%s (%s)", r.project.Items[e.Item].Name, report.Roughly(e.AtRisk)))
	}
	return strings.Join(names, "; ")
}

// upsetText says what would make a rival cheaper than the winner.
func (r *reviewed) upsetText() string {
	u := r.Upset
	text := fmt.Sprintf("%s would cost less with a chance of %s", r.project.Bids[u.Rival].Firm,
		report.Percent.Of(u.Chance))
	switch {
	case u.Item >= 0:
		i := &r.project.Items[u.Item]
		text += fmt.Sprintf(", as it would if %s came to %s in place of %s", i.Name,
			report.Plain.Of(u.Ratio*i.Quantity), report.Plain.Of(i.Quantity))
	case u.Chance > 0.5:
		text += ", and does at the expected quantities"
	}
	return text
}

func (r *reviewed) row() []any {
	none := math.NaN()
	furthest, upset := "", []any{"", none, none, "", none, none, none}
	if r.Furthest >= 0 {
		furthest = r.project.Items[r.Furthest].Name
	}
	if u := r.Upset; u != nil {
		upset = []any{r.project.Bids[u.Rival].Firm, u.Chance, u.Regret, "", none, none, u.Saving}
		if u.Item >= 0 {
			i := &r.project.Items[u.Item]
			upset[3], upset[4], upset[5] = i.Name, i.Quantity, u.Ratio*i.Quantity
		}
	}
	return append([]any{
		r.project.ID, r.bid.Firm, r.Bid + 1, len(r.project.Items), r.Over, r.Under, furthest,
		r.flagged(), r.bid.Total, r.AtRisk, r.AtRisk / r.bid.Total, r.Expected, r.Actual, r.topItems(3),
	}, upset...)
}

// writeReview writes the review of unbalanced bids, and adds it to the document.
func (f *fit) writeReview(session model.Session, document *report.Document) error {
	reviews := f.reviews()
	f.describeReview(reviews, document)
	return errors.Join(session.WriteCSV("unbalanced.csv", func(row model.Row) error {
		row("auction", "bidder", "rank", "items", "items_over", "items_under", "furthest_item",
			"flagged", "bid", "money_at_risk", "share_at_risk", "expected_loss", "actual_loss", "top_items",
			"challenger", "chance_cheaper", "expected_saving", "deciding_item", "estimated_quantity",
			"deciding_quantity", "actual_saving")
		for _, r := range reviews {
			if r.flagged() || r.Over+r.Under > 0 || len(f.data.Projects) == 1 {
				row(r.row()...)
			}
		}
		return nil
	}), session.WriteCSV("unbalanced-items.csv", func(row model.Row) error {
		row("auction", "bidder", "rank", "item", "quantity", "unit_price", "balanced_unit_price", "money_at_risk")
		for _, r := range reviews {
			for k := 0; k < len(r.Items) && (r.flagged() || r.Bid == 0 || len(f.data.Projects) == 1); k++ {
				e := r.Items[k]
				i := &r.project.Items[e.Item]
				row(r.project.ID, r.bid.Firm, r.Bid+1, i.Name, i.Quantity, r.bid.Amounts[e.Item]/i.Quantity,
					e.Balanced/i.Quantity, e.AtRisk)
			}
		}
		return nil
	}))
}

func (f *fit) describeReview(reviews []reviewed, document *report.Document) {
	single := len(f.data.Projects) == 1
	table := report.Table{Name: "unbalanced", Title: "The bids with most money at risk", Columns: []report.Column{
		{Name: "Auction"}, {Name: "Bidder"}, {Name: "Bid", Format: report.Money},
		{Name: "At risk", Format: report.Money},
		{Name: "Items"}, {Name: "Change of winner"},
	}}
	var winners []reviewed
	var exposed, contested int
	for _, r := range reviews {
		if r.Bid == 0 {
			winners = append(winners, r)
			exposed += int(numeric.Indicator(r.exposed))
			contested += int(numeric.Indicator(r.contested))
		}
		if len(table.Rows) < shownReviews && (single || r.Bid == 0 && r.flagged()) {
			upset := ""
			if r.contested {
				upset = r.upsetText()
			}
			table.Rows = append(table.Rows, []report.Cell{
				report.Text(r.project.ID), report.Text(r.bid.Firm), report.Number(r.bid.Total), report.Number(r.AtRisk),
				report.Text(r.topItems(3)), report.Text(upset),
			})
		}
	}
	worst, share := winners[0], report.Percent.Of(f.ReviewShare)
	finding := fmt.Sprintf("Unbalanced prices put over %s of the bid at risk in %s of the %s winning bids, and in %s "+
		"plausible quantities would make a rival cheaper. The most at risk is %s, in auction %s. unbalanced.csv "+
		"ranks the bids.",
		share, count(exposed), count(len(winners)), count(contested), report.Roughly(worst.AtRisk), worst.project.ID)
	if single {
		finding = worst.contractFinding()
	}
	section := report.Section{Title: "Unbalanced bids", Text: []string{finding,
		"A bid's balanced prices have its own total, and the item shares that are usual in the other bids and the " +
			"estimate. The money at risk is what the buyer would pay beyond them, at quantities so adverse that they " +
			"have a chance of 5%. A winner is flagged for that, or if a rival's prices cost less in the end with a " +
			"chance of 10% or more. Both follow from the beliefs about quantities above, with items independent. " +
			"unbalanced-items.csv has the prices.",
	}}
	if len(table.Rows) > 0 {
		section.Tables = []report.Table{table}
	}
	document.Findings, document.Sections = append(document.Findings, finding), append(document.Sections, section)
}

// contractFinding sums up a winner's review.
func (r *reviewed) contractFinding() string {
	text := fmt.Sprintf("The prices of the lowest bidder, %s, put %s at risk, or %s of its bid",
		r.bid.Firm, report.Roughly(r.AtRisk), report.Percent.Of(r.AtRisk/r.bid.Total))
	if len(r.Items) > 0 {
		text += ", most of all on " + r.topItems(3)
	}
	switch {
	case r.Upset == nil:
		return text + ". It had no rival."
	case r.Upset.Chance < plausibleUpset:
		return text + ". No rival is likely to cost less in the end: the best chance is " +
			report.Percent.Of(r.Upset.Chance) + "."
	}
	return text + ". " + r.upsetText() + "."
}
