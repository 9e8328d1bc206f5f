package policy

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// words are those that differ between a purchase and a sale.
type words struct{ payment, party, best, better, gains, loses, actual string }

func (c *Comparison) words() words {
	if c.Sale {
		return words{"revenue", "the seller receives", "best", "better", "raises revenue by", "loses", "received"}
	}
	return words{"payment", "the buyer pays", "cheapest", "cheaper", "saves", "adds", "paid"}
}

// Say puts a payment, or a change in one, into words, with its interval and its unit.
func (c *Comparison) Say(s sample.Summary) string {
	if c.Unit == "" {
		return c.Outcomes[Payment].Format.Say(s)
	}
	return c.Outcomes[Payment].Format.Say(s) + " " + c.Unit
}

// scaled returns a summary with its sign changed if factor is -1.
func scaled(s sample.Summary, factor float64) sample.Summary {
	if factor < 0 {
		s.Mean, s.Median, s.Lower, s.Upper = -s.Mean, -s.Median, -s.Upper, -s.Lower
	}
	return s
}

func (c *Comparison) findings(advice *model.Advice, scenario model.Scenario) []string {
	var findings []string
	switch {
	case c.Findings != nil:
		findings = c.Findings(c)
	case c.Choice:
		findings = c.recommendation(advice.Row)
	default:
		findings = c.effects()
	}
	// The answer in money follows the first sentence.
	return slices.Insert(findings, min(1, len(findings)), c.inMoney(advice, scenario))
}

// recommendation names the setting with the best expected payment, which under a posterior is the Bayes action.
func (c *Comparison) recommendation(featured int) []string {
	w, label := c.words(), c.Settings[featured].Label
	loss := scaled(c.Change(featured, Payment), c.toBuyer(1))
	chance := ""
	if p := c.ChanceCheaper(featured); !math.IsNaN(p) {
		chance = fmt.Sprintf(", and beats the status quo with probability %.2f", p)
	}
	if c.Cheapest() != featured {
		keep := fmt.Sprintf("Keep %s, under which %s %s: no setting that was tried is %s in expectation.",
			c.Settings[0].Label, w.party, c.Say(c.Level(0, Payment)), w.better)
		if c.ChangesNothing(featured) {
			return []string{keep}
		}
		return []string{keep + fmt.Sprintf(" The nearest is %s, which %s %s%s.", label, w.loses, c.Say(loss), chance)}
	}
	format := c.Outcomes[Payment].Format
	moves := fmt.Sprintf("The %s goes from %s to %s", w.payment, format.Of(c.Level(0, Payment).Mean), format.Of(c.Level(featured, Payment).Mean))
	for _, outcome := range c.Plotted {
		o := c.Outcomes[outcome]
		moves += fmt.Sprintf("; %s, from %s to %s", o.Label, o.Format.Of(c.Level(0, outcome).Mean), o.Format.Of(c.Level(featured, outcome).Mean))
	}
	best := fmt.Sprintf("The %s setting is %s. It %s %s%s.", w.best, label, w.gains, c.Say(scaled(loss, -1)), chance)
	return []string{best, moves + "."}
}

// effects gives the changes of the first few settings.
func (c *Comparison) effects() (findings []string) {
	const most = 4
	for setting, s := range c.Settings {
		if !c.IsStatusQuo(setting) && len(findings) < most {
			findings = append(findings, fmt.Sprintf("With %s, the %s would change by %s, from %s under %s.",
				s.Label, c.words().payment, c.Say(c.Change(setting, Payment)),
				c.Outcomes[Payment].Format.Of(c.Level(s.Against, Payment).Mean), c.Settings[s.Against].Label))
		}
	}
	return findings
}

func (c *Comparison) all() []int {
	all := make([]int, len(c.Auctions))
	for i := range all {
		all[i] = i
	}
	return all
}

// inMoney gives the featured setting's effect on the total, and beside it the model's fit to what was paid.
func (c *Comparison) inMoney(advice *model.Advice, scenario model.Scenario) string {
	w, over := c.words(), fmt.Sprintf("the %d auctions", len(c.Auctions))
	if len(c.Auctions) < len(c.IDs) {
		over = fmt.Sprintf("%d of the %d auctions", len(c.Auctions), len(c.IDs))
	}
	text := fmt.Sprintf("In money, over %s, %s changes the total %s by %s. Without it the model's total is %s",
		over, advice.Label, w.payment, report.RoughRange(advice.Change), report.Roughly(advice.Total.Mean))
	if paid, _ := c.observed(scenario, c.all()); paid > 0 {
		text += fmt.Sprintf(", where %s was %s", report.Roughly(paid), w.actual)
	}
	return text + "."
}

// fewBids is too few to learn much of a distribution from.
const fewBids = 50

func (c *Comparison) warnings(featured int, scenario model.Scenario) (warnings report.Warnings) {
	if c.DrawCount() < 2 {
		warnings.Addf(false, "There are no intervals, for want of draws or bootstrap replicates.")
	}
	s := c.Settings[featured]
	if s.Evidence.Of != "" && s.Evidence.Bids < fewBids {
		warnings.Addf(false, "The effect of %s rests on few bids: %d %s. It follows more from the model's form than from the data.",
			s.Label, s.Evidence.Bids, s.Evidence.Of)
	}
	if _, bids := c.observed(scenario, c.all()); bids > 0 && bids < fewBids && scenario.Other == nil {
		warnings.Addf(false, "These auctions have few bids, %d in all. The result takes their bidders to be like those of their types in the whole fit.", bids)
	}
	if !c.Choice || c.DrawCount() < 2 {
		return warnings
	}
	best := c.Cheapest()
	if next := c.runnerUp(best); next >= 0 {
		if chance := c.chanceBetter(best, next); chance < 0.95 {
			warnings.Addf(false, "The %s setting, %s, cannot be told from the runner-up, %s: it is the %s of the two with probability %.2f.",
				c.words().best, c.Settings[best].Label, c.Settings[next].Label, c.words().better, chance)
		}
	}
	return warnings
}
