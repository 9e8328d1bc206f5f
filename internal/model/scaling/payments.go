package scaling

import (
	"fmt"
	"math"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// A gap between the modelled and the actual payment is a misfit beyond this share of the actual one, if
// it is also clear of chance: over all auctions, and in one of the several groups by number of bidders.
const (
	overallGap, overallErrors = 0.02, 2
	groupGap, groupErrors     = 0.05, 3
	// fewestChecked is the least number of auctions whose gap has a standard error to trust.
	fewestChecked = 10
)

// paymentCheck sets the model's mean payment against the actual one in some auctions, over their estimates.
type paymentCheck struct {
	label                   string
	auctions, unsolved      int
	actual, modelled, error float64
	// unanchored is modelled with the levels of costs that the auctions' features predict, in place of their own.
	unanchored float64
}

func (c *paymentCheck) misfits(gap, errors float64) bool {
	return c.auctions >= fewestChecked && math.Abs(c.modelled-c.actual) > max(gap*c.actual, errors*c.error)
}

// checkPayments returns the check of all auctions, and then those of the groups that have any.
func (f *fit) checkPayments() (checks []paymentCheck) {
	meanLevel := 0.0
	for _, p := range f.point.Payments {
		meanLevel += math.Exp(p.Effect) / float64(len(f.point.Payments))
	}
	for _, group := range []struct {
		label        string
		fewest, most int
	}{{"all", 1, math.MaxInt}, {"1", 1, 1}, {"2", 2, 2}, {"3", 3, 3}, {"4", 4, 4}, {"5 or 6", 5, 6},
		{"7 or more", 7, math.MaxInt}} {
		c := paymentCheck{label: group.label}
		var actual, gaps, unanchored []float64
		for n, p := range f.point.Payments {
			switch bidders := len(f.data.Projects[n].Bids); {
			case bidders < group.fewest || bidders > group.most:
			case math.IsNaN(p.Modelled):
				c.unsolved++
			default:
				actual, gaps = append(actual, p.Actual), append(gaps, p.Modelled-p.Actual)
				unanchored = append(unanchored, p.Modelled*meanLevel/math.Exp(p.Effect))
			}
		}
		c.auctions, c.actual, c.unanchored = len(gaps), sample.Mean(actual), sample.Mean(unanchored)
		c.modelled, c.error = c.actual+sample.Mean(gaps), math.Sqrt(sample.Variance(gaps)/float64(len(gaps)))
		if efficiency := f.estimate(maths.EfficiencyMean); f.point.Anchoring == nil && efficiency.SE > 0 {
			// The modelled payment is only as sure as the level of costs.
			c.error = math.Hypot(c.error, c.modelled*efficiency.SE/efficiency.Estimate)
		}
		if c.auctions+c.unsolved > 0 {
			checks = append(checks, c)
		}
	}
	return checks
}

func (f *fit) writePayments(session model.Session) error {
	return session.WriteCSV("payments.csv", func(row model.Row) error {
		row("bidders", "auctions", "actual", "modelled", "se", "modelled_from_features", "left_out")
		for _, c := range f.checkPayments() {
			row(c.label, c.auctions, c.actual, c.modelled, c.error, c.unanchored, c.unsolved)
		}
		return nil
	})
}

func (f *fit) describePayments(document *report.Document) {
	checks := f.checkPayments()
	table := report.Table{Name: "payments", Title: "Payments as a share of the estimate", Columns: []report.Column{
		{Name: "Bidders"}, {Name: "Auctions", Format: report.Integer}, {Name: "Actual", Format: report.Percent},
		{Name: "Modelled", Format: report.Percent}, {Name: "Difference (95% interval)", Format: report.Percent},
	}}
	text := "Each auction's equilibrium is solved under today's rules, among as many bidders as it had. Both " +
		"payments are at the final quantities, or else the expected ones. Every auction here ended in an award."
	if f.point.Anchoring != nil {
		table.Columns = append(table.Columns, report.Column{Name: "From features alone", Format: report.Percent})
		text += " An auction's level of costs comes from its own scores, so much of the agreement is by " +
			"construction. The last column is the harder test: it has the level that the auction's features predict."
	}
	var misfits []string
	for k, c := range checks {
		gap := c.modelled - c.actual
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(c.label), report.Count(c.auctions), report.Number(c.actual), report.Number(c.modelled),
			report.Interval(gap, gap-1.96*c.error, gap+1.96*c.error), report.Number(c.unanchored),
		}[:len(table.Columns)])
		figures := report.Percent.Of(c.modelled) + " of the estimate against " + report.Percent.Of(c.actual)
		if k == 0 && c.misfits(overallGap, overallErrors) {
			misfits = append(misfits, figures+" over all auctions")
		} else if k > 0 && c.misfits(groupGap, groupErrors) && !checks[0].misfits(overallGap, overallErrors) {
			misfits = append(misfits, figures+" where the bidders number "+c.label)
		}
	}
	document.Sections = append(document.Sections,
		report.Section{Title: "Fit to the payments", Text: []string{text}, Tables: []report.Table{table}})
	all := checks[0]
	if all.auctions > 0 {
		document.Findings = append(document.Findings,
			fmt.Sprintf("Under today's rules the model pays %s of the estimate, where %s was paid.",
				report.Percent.Of(all.modelled), report.Percent.Of(all.actual)))
	}
	if len(misfits) > 0 {
		remedy := "Its policies rest on that equilibrium, and are in doubt."
		if f.point.Anchoring == nil {
			remedy += " --anchor score takes the level of costs from the scores."
		}
		document.Warnings.Addf(all.misfits(groupGap, groupErrors),
			"The model's payment under today's rules is not the actual one: %s. %s",
			strings.Join(misfits, "; "), remedy)
	}
	if 20*all.unsolved > all.auctions {
		document.Warnings.Addf(false, "The check of payments leaves out %s of %s auctions, which have no equilibrium "+
			"or a winner far from the estimate.",
			count(all.unsolved), count(all.auctions+all.unsolved))
	}
}
