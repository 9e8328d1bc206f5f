package scaling

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/report"
)

// describeAnchor says how the scores set the level of costs, and on what that rests.
func (f *fit) describeAnchor(document *report.Document) {
	a := f.point.Anchoring
	if a == nil {
		if f.options().Anchor {
			document.Warnings.Addf(true, "Too few auctions have rivals for their scores to anchor the level of "+
				"costs. It rests on the unit bids alone.")
		}
		return
	}
	bidders := "risk neutral"
	if a.Aversion > 0 {
		bidders = "of risk aversion " + report.Plain.Of(a.Aversion)
	}
	section := report.Section{Title: "The level of costs",
		Text: []string{fmt.Sprintf("Each score is taken as a best reply to its rivals', as in a first-price auction "+
			"among bidders %s, and so implies a markup. The gaps between scores show that costs differ by %s within "+
			"the median auction, as a standard deviation. The level that an auction's bidders share differs from its "+
			"prediction by %s. A lone bidder is taken to have expected one rival.",
			bidders, report.Percent.Of(a.Within), report.Percent.Of(a.Between))}}
	if !math.IsNaN(a.Alone) {
		section.Text = append(section.Text,
			fmt.Sprintf("The unit bids alone would put mean efficiency at %s. They have no say in the level, and a "+
				"weight of %s in how a bid's own efficiency differs from it.", report.Precise.Of(a.Alone),
				report.Percent.Of(a.Weight)))
	}
	if !a.Estimated {
		table, span := variantTable("sensitivity", "Efficiency under other risk aversions", "Risk aversion", a.Variants)
		section.Tables = []report.Table{table}
		document.Warnings.Addf(false, "Costs are read from the scores, and are conditional on bidders being %s "+
			"(--risk-aversion), which the intervals take as known. Other risk aversions put mean efficiency %s.",
			bidders, span)
	}
	document.Sections = append(document.Sections, section)
}
