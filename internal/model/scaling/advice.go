package scaling

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// addToAnswer adds what only this model has: the median auction, entry, and auctions without an equilibrium.
func (q *question) addToAnswer(a *policy.Answer) {
	featured, section := a.Table.Advice.Row, &a.Document.Sections[0]
	panel := report.Panel{
		X: report.Axis{Label: "Percentile of auctions", Format: report.Percent},
		Y: report.Axis{Label: "Change in the payment", Format: report.Percent},
	}
	perEntry := len(q.Settings) / len(q.world.Entries)
	for setting := featured % perEntry; setting < len(q.Settings); setting += perEntry {
		a.Document.Findings = append(a.Document.Findings, q.medianFinding(a.Comparison, setting))
		changes := sample.Sorted(q.changes(a.Comparison, 0, setting, relative))
		series := report.Series{Kind: report.Line, Name: q.Settings[setting].Label,
			Dashed: q.Rules[setting].Entry == maths.EndogenousEntry}
		for percent := 5.0; percent < 100; percent += 5 {
			series.X, series.Y = append(series.X, percent/100), append(series.Y, sample.Quantile(changes, percent/100))
		}
		panel.Series = append(panel.Series, series)
	}
	section.Figures = append(section.Figures, report.Figure{
		Name: a.Name + "-spread", Title: "How the change differs between auctions", Panels: []report.Panel{panel},
	})
	section.Tables = append(section.Tables, calibrationTable(a.Name+"-entry", q.world.Markets))
	q.warn(a)
}

func (q *question) medianFinding(c *policy.Comparison, setting int) string {
	text := fmt.Sprintf("Under %s, the payment in the median auction changes by %s",
		q.Settings[setting].Label, report.Percent.Say(q.medianChange(c, setting)))
	if solved := q.obstacles(c, setting)[maths.NoObstacle]; solved < len(q.estimates) {
		text += fmt.Sprintf(" (in the %d of %d auctions with an equilibrium)", solved, len(q.estimates))
	}
	before, after := c.At(0, q.Settings[setting].Against, awardPlace), c.At(0, setting, awardPlace)
	if math.Abs(after-before) > 0.01 {
		text += fmt.Sprintf(", and the chance that anyone bids goes from %s to %s", report.Percent.Of(before),
			report.Percent.Of(after))
	}
	return text + "."
}

func (q *question) warn(a *policy.Answer) {
	warnings, all := &a.Document.Warnings, len(q.estimates)
	var most, worst [maths.ObstacleCount]int
	for setting := range q.Settings {
		for why, n := range q.obstacles(a.Comparison, setting) {
			if n > most[why] {
				most[why], worst[why] = n, setting
			}
		}
	}
	for why := maths.NoObstacle + 1; why < maths.ObstacleCount; why++ {
		if most[why] > 0 {
			warnings.Addf(4*most[why] > all, "Payments leave out up to %d of %d auctions (under %s), because %s. %s "+
				"marks them.",
				most[why], all, q.Settings[worst[why]].Label, why.Error(), a.File("auctions"))
		}
	}
	if slices.Contains(q.world.Entries, maths.EndogenousEntry) {
		*warnings = append(*warnings, calibrationDoubts(q.world.Markets)...)
	}
	if q.world.Fit.Beliefs.Model == nil {
		warnings.Addf(false, "Without final quantities, the risk that bidders face is assumed. These results follow "+
			"from that assumption, and their intervals leave it out.")
	}
}
