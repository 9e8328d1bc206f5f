package sensitivity

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/loo"
	"github.com/lowbid-project/lowbid/internal/report"
)

// sideBySide is a table with a column for each of some runs.
type sideBySide struct {
	report.Table
	runs []*Results
}

// SideBySide has a row for each headline and each policy's effect that any of the runs has.
func SideBySide(runs []*Results) report.Table {
	t := sideBySide{runs: runs, Table: report.Table{
		Name: "estimates", Title: "Estimates", Stacked: true, Columns: report.Columns("Quantity"),
		Caption: "With 95% intervals. A policy's effect is its change in the payment, as a share of today's.",
	}}
	for _, r := range runs {
		t.Columns = append(t.Columns, report.Column{Name: r.Name})
	}
	t.addHeadlines()
	t.addEffects()
	t.addRow("Model", func(r *Results) report.Cell { return report.Text(r.Model) })
	t.addRow("Data", func(r *Results) report.Cell { return report.Text(r.Data) })
	if slices.ContainsFunc(runs, func(r *Results) bool { return r.Scores != nil }) {
		t.addRow("Predictive score (elpd)", func(r *Results) report.Cell {
			if r.Scores == nil {
				return report.Cell{}
			}
			total, _ := loo.Total(r.Scores)
			return report.Number(total)
		})
	}
	t.addRow("Converged and reliable", func(r *Results) report.Cell {
		return report.Text(map[bool]string{true: "yes", false: "no"}[r.Converged])
	})
	return t.Table
}

func (t *sideBySide) addRow(label string, cell func(r *Results) report.Cell) {
	row := []report.Cell{report.Text(label)}
	for _, r := range t.runs {
		row = append(row, cell(r))
	}
	t.Rows = append(t.Rows, row)
}

func (t *sideBySide) addEstimates(label string, format report.Format, answer func(r *Results) (Estimate, bool)) {
	t.addRow(label, func(r *Results) report.Cell {
		if e, ok := answer(r); ok {
			return report.Estimated(e).In(format)
		}
		return report.Cell{}
	})
}

// addHeadlines gives runs one row only where their models name and show a quantity alike.
func (t *sideBySide) addHeadlines() {
	var listed []model.Headline
	for _, r := range t.runs {
		for _, h := range r.headlines() {
			alike := func(other model.Headline) bool { return other.Name == h.Name && other.Format == h.Format }
			if slices.ContainsFunc(listed, alike) {
				continue
			}
			listed = append(listed, h)
			t.addEstimates(h.Label, h.Format, func(r *Results) (Estimate, bool) {
				e, ok := find(r.Estimates, h.Name)
				return e, ok && slices.ContainsFunc(r.headlines(), alike)
			})
		}
	}
}

// addEffects shows each run's featured setting of each policy, in all the runs that have it.
func (t *sideBySide) addEffects() {
	type key struct {
		run           *Results
		policy, value string
	}
	shown := map[key]bool{}
	for _, owner := range t.runs {
		for _, p := range owner.Policies {
			if len(p.Settings) == 0 || shown[key{owner, p.Name, p.Settings[p.Featured].Value}] {
				continue
			}
			t.addEstimates("Effect of "+p.Advice.Label, report.Percent, func(r *Results) (Estimate, bool) {
				value := p.Settings[p.Featured].Value
				// Models write the value of a policy that has one setting in their own ways.
				if own := r.policy(p.Name); own != nil && len(own.Settings) == 1 && len(p.Settings) == 1 && r.Model != owner.Model {
					value = own.Settings[0].Value
				}
				shown[key{r, p.Name, value}] = true
				return r.effect(p.Name, value)
			})
		}
	}
}
