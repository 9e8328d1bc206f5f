package policy

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// amounts describes the payments of some auctions in money: under a setting's baseline, under the
// setting, and their difference. Only auctions that have a payment under both count.
func (c *Comparison) amounts(setting int, auctions []int) (before, after, change sample.Summary) {
	total := func(payment func(draw, auction int) float64) sample.Summary {
		return c.Describe(func(draw int) float64 {
			sum, count := 0.0, 0
			for _, auction := range auctions {
				if !math.IsNaN(c.paymentChange(draw, setting, auction)) {
					sum += payment(draw, auction)
					count++
				}
			}
			if count == 0 {
				return math.NaN()
			}
			return sum
		})
	}
	under := func(setting int) sample.Summary {
		return total(func(draw, auction int) float64 { return c.cells.Payment(draw, c.rules[setting], auction) })
	}
	change = total(func(draw, auction int) float64 { return c.paymentChange(draw, setting, auction) })
	return under(c.Settings[setting].Against), under(setting), change
}

// observed sums what was paid for some auctions, and their bids.
func (c *Comparison) observed(scenario model.Scenario, auctions []int) (paid float64, bids int) {
	if scenario.Observed == nil {
		return math.NaN(), 0
	}
	for _, auction := range auctions {
		amount, count := scenario.Observed(c.IDs[c.Auctions[auction]])
		paid, bids = paid+amount, bids+count
	}
	return paid, bids
}

func amountsHeader(leading ...any) []any {
	for _, name := range slices.Concat([]string{"observed_payment", "status_quo_payment"}, intervalNames("payment"), intervalNames("payment_change")) {
		leading = append(leading, name)
	}
	return leading
}

func amountsRow(paid float64, before, after, change sample.Summary, leading ...any) []any {
	return slices.Concat(leading, []any{paid, before.Mean}, intervalCells(after), intervalCells(change))
}

// writeAuctions writes a row for each auction under one setting, in money.
func (c *Comparison) writeAuctions(row model.Row, setting int, scenario model.Scenario) {
	row(amountsHeader("auction", "value", "setting")...)
	for auction, index := range c.Auctions {
		paid, _ := c.observed(scenario, []int{auction})
		before, after, change := c.amounts(setting, []int{auction})
		row(amountsRow(paid, before, after, change, c.IDs[index], c.Settings[setting].Keys[0], c.Settings[setting].Label)...)
	}
}

// addBreakdown writes the totals of each group under each setting that c has single auctions of,
// and shows those of the featured one.
func (a *Answer) addBreakdown(session model.Session, c *Comparison, featured int) error {
	scenario := session.Scenario()
	members := make([][]int, len(scenario.Groups))
	for auction, index := range c.Auctions {
		group := scenario.Group(c.IDs[index])
		members[group] = append(members[group], auction)
	}
	shown := report.Table{
		Name: a.Name + "-by", Title: "By " + scenario.By + ": " + c.Settings[featured].Label,
		Caption: "Totals in money. " + c.NoAward.sentence,
		Columns: []report.Column{
			{Name: scenario.By}, {Name: "Auctions", Format: report.Integer}, {Name: "Paid", Format: report.Money},
			{Name: "Modelled", Format: report.Money}, {Name: "Change", Format: report.Money},
		},
	}
	breakdown := &model.Table{Brief: []string{scenario.By, "auctions", "status_quo_payment", "payment_change", "payment_change_q2.5", "payment_change_q97.5"}}
	for _, name := range amountsHeader(scenario.By, "auctions", "value", "setting") {
		breakdown.Columns = append(breakdown.Columns, name.(string))
	}
	err := session.WriteCSV(a.File("by"), func(row model.Row) error {
		row(amountsHeader(scenario.By, "auctions", "value", "setting")...)
		for setting, s := range c.Settings {
			if c.rules[setting] < 0 || c.IsStatusQuo(setting) && setting != featured {
				continue
			}
			for group, auctions := range members {
				if len(auctions) == 0 {
					continue
				}
				paid, _ := c.observed(scenario, auctions)
				before, after, change := c.amounts(setting, auctions)
				cells := amountsRow(paid, before, after, change, scenario.Groups[group], len(auctions), s.Keys[0], s.Label)
				row(cells...)
				if setting == featured {
					breakdown.Rows = append(breakdown.Rows, cells)
					shown.Rows = append(shown.Rows, []report.Cell{
						report.Text(scenario.Groups[group]), report.Count(len(auctions)), report.Number(paid), report.Number(before.Mean), report.Estimated(change),
					})
				}
			}
		}
		return nil
	})
	a.Table.Breakdown = breakdown
	a.Document.Sections[0].Tables = append(a.Document.Sections[0].Tables, shown)
	return err
}
