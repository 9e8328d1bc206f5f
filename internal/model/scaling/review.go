package scaling

import (
	"fmt"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

func writeUnbalanced(session model.Session, t *maths.Tabs, document *report.Document) error {
	var contested, winners, items, flagged int
	err := session.WriteCSV("unbalanced.csv", func(row model.Row) error {
		row("auction", "bidder", "rank", "items", "items_over", "items_under", "furthest_item")
		for _, p := range t.Projects {
			for k := 0; k < len(p.Bids) && len(p.Bids) > 1; k++ {
				over, under, worst := p.Unbalance(k)
				if over+under > 0 {
					row(p.ID, p.Bids[k].Firm, k+1, len(p.Items), over, under, worst)
				}
				if k == 0 {
					contested, winners = contested+1, winners+min(1, over+under)
					items, flagged = items+len(p.Items), flagged+over+under
				}
			}
		}
		return nil
	})
	if contested > 0 {
		finding := fmt.Sprintf("By Massachusetts's rule, %s of the %s winning bids that had a rival are mathematically unbalanced, and %s of their unit bids break it.",
			count(winners), count(contested), report.Percent.Of(float64(flagged)/float64(items)))
		document.Findings = append(document.Findings, finding)
		document.Sections = append(document.Sections, report.Section{Title: "Unbalanced bids", Text: []string{
			finding + " The rule flags a unit bid that is above the unit cost and more than 25% above the mean of the next four bidders, or likewise below. unbalanced.csv lists every bid with such an item.",
		}})
	}
	return err
}
