package scaling

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model"
)

func TestRowsSetAsideAreListed(t *testing.T) {
	r, want, line := rand.New(rand.NewPCG(6, 6)), map[int]string{}, 1
	session := newSession(t, newStudy(), func(row model.Row) error {
		row("auction", "bidder", "item", "quantity", "unit_cost", "unit_price", "expected_quantity", "quantity_sd")
		for auction := range 30 {
			lines := randomLines(r, 20)
			for firm := range 2 {
				amounts := bestAmounts(lines, 1.3*valueOf(lines), 1+0.05*r.NormFloat64(), 1e-4)
				for i, l := range lines {
					quantity, cost, price, reason := 1.0, l.Value, amounts[i]+0.02*l.Value*r.Float64(), ""
					switch {
					case auction == 0 && i == 0:
						quantity, reason = 0, reasonNoQuantity
					case auction == 1 && i == 0:
						cost, reason = 0, reasonNoCost
					case auction == 2 && i == 0 && firm == 1:
						continue
					case auction == 2 && i == 0:
						reason = reasonNoPrice
					case auction == 3:
						price, reason = cost, reasonNoFreePrice
					case auction == 4 && firm == 1:
						price, reason = 5*price, "left out of stage 2: bid beyond 3 times above or below the estimate"
					case auction == 5 && firm == 0 && i == 7:
						price, reason = price+valueOf(lines)/5, "left out of stage 2: unit bid over 6 standard deviations from its prediction"
					}
					row(auction, firm, i, quantity, cost, price, l.Ratio, l.Deviation)
					if line++; reason != "" {
						want[line] = reason
					}
				}
			}
		}
		return nil
	})
	session.replicates = 0
	must(session.study.Fit(t.Context(), session))
	got := map[int]string{}
	for _, row := range session.dropped {
		got[row.Line] = row.Reason
	}
	for _, line := range slices.Sorted(maps.Keys(want)) {
		if got[line] != want[line] {
			t.Errorf("line %d is listed as %q, want %q", line, got[line], want[line])
		}
	}
	if len(session.dropped) != len(want) {
		t.Errorf("%d rows are listed, want %d", len(session.dropped), len(want))
	}
}
