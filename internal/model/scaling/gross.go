package scaling

import (
	"cmp"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

// writeGross lists the final quantities that stage 1 does not believe, the furthest from their estimates first.
func (f *fit) writeGross(session model.Session, warnings *report.Warnings) error {
	if f.first == nil || f.Overruns != robustOverruns {
		return nil
	}
	gross := slices.Clone(f.first.Model.Gross)
	slices.SortStableFunc(gross, func(a, b maths.GrossError) int { return cmp.Compare(b.Final, a.Final) })
	if len(gross) > 0 {
		p, finals := &f.data.Projects[gross[0].Project], len(gross)+f.point.Predictions.Finals
		i := &p.Items[gross[0].Item]
		warnings.Addf(50*len(gross) > finals,
			"Final quantities too far above their predictions to be believed: %s of %s. The furthest is that of item "+
				"%q in auction %q, %s against an estimate of %s. They count as missing, and not as a risk that "+
				"bidders foresaw. gross-quantities.csv lists them; --overruns normal believes them.",
			count(len(gross)), count(finals), i.Name, p.ID, report.Plain.Of(gross[0].Final*i.Quantity),
			report.Plain.Of(i.Quantity))
	}
	starts := f.data.Starts()
	return session.WriteCSV("gross-quantities.csv", func(row model.Row) error {
		row("auction", "item", "quantity", "final_quantity", "expected_quantity", "quantity_sd", "file", "line")
		for _, g := range gross {
			p, belief := &f.data.Projects[g.Project], f.point.Beliefs[starts[g.Project]+g.Item]
			i, place := &p.Items[g.Item], p.Bids[0].Rows[g.Item]
			row(p.ID, i.Name, i.Quantity, g.Final*i.Quantity, belief.Ratio*i.Quantity, belief.Deviation*i.Quantity,
				f.data.Files[place.File], int(place.Line))
		}
		return nil
	})
}
