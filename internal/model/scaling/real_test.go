package scaling

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func TestStatedBounds(t *testing.T) {
	for _, c := range []struct {
		description               string
		quantity, cost, low, high float64
	}{
		{"mobilization, max$67,700.00", 1, 67700, 0, 67700},
		{"mobilization (maximum bid $ 5000)", 1, 4000, 0, 5000},
		{"watering, first season, min $20,300.00", 1, 20300, 20300, 0},
		{"staking, max $180/hour", 40, 5, 0, 180},
		{"trees, not to exceed $2,000", 10, 190, 0, 200},
		{"trees, min. $150, max. $250", 10, 190, 150, 250},
		{"gap-graded mix (3/8 inch nominal max), max 12", 10, 90, 0, 0},
		{"climax $5", 1, 5, 0, 0},
	} {
		if low, high := statedBounds(c.description, c.quantity, c.cost); low != c.low || high != c.high {
			t.Errorf("%q allows %v to %v, want %v to %v", c.description, low, high, c.low, c.high)
		}
	}
}

// oneContract has a winner who bids a penny on rock, and puts the money on earth.
func oneContract(withCosts bool) func(model.Row) error {
	return func(row model.Row) error {
		row("auction", "bidder", "description", "unit", "quantity", "unit_price")
		prices := map[string][]float64{"Sharp": {5000, 19.5, 0.01, 1000}, "Plain": {5000, 10, 100, 1100}, "Dear": {5000, 13, 130, 9000}}
		if withCosts {
			prices["Engineer's Estimate"] = []float64{5000, 10, 100, 1000}
		}
		for _, firm := range slices.Sorted(maps.Keys(prices)) {
			row("A1", firm, "Mobilization, Max $5,000.00", "L.S.", 1, prices[firm][0])
			row("A1", firm, "Earth", "Cyd", 1000, prices[firm][1])
			row("A1", firm, "Rock", "Cyd", 100, prices[firm][2])
			row("A1", firm, "Sign, Max $5", "Ea", 1, prices[firm][3])
		}
		return nil
	}
}

func TestItemTermsAreRead(t *testing.T) {
	items := newSession(t, newStudy(), oneContract(true)).tabs().Projects[0].Items
	if m := items[1]; m.Cap != 5000 || !m.LumpSum || m.Fixed {
		t.Errorf("mobilization is %+v", m)
	}
	if sign := items[3]; sign.Cap != 0 || sign.LumpSum {
		t.Errorf("an item whose cap all bids break is %+v", sign)
	}
	s := newStudy()
	s.ItemTerms = "ignore"
	if m := newSession(t, s, oneContract(true)).tabs().Projects[0].Items[1]; m.Cap != 0 || m.LumpSum || !m.Fixed {
		t.Errorf("without terms, mobilization is %+v", m)
	}
}

func TestOneContractIsReviewed(t *testing.T) {
	for _, withCosts := range []bool{true, false} {
		session := newSession(t, newStudy(), oneContract(withCosts))
		finding := must(session.study.Fit(t.Context(), session)).Findings[0]
		for _, want := range []string{"Sharp", "Rock (", "Earth (", "Plain would cost less"} {
			if !strings.Contains(finding, want) {
				t.Errorf("%q lacks %q", finding, want)
			}
		}
		// About 10,000 moved between two items, each with a deviation of a quarter.
		check.Relative(t, "the money at risk", session.column("unbalanced.csv", "money_at_risk")[0], 1.645*0.25*9700*math.Sqrt2, 0.1)
	}
}

func TestAMistypedQuantityIsListedAndNotBelieved(t *testing.T) {
	fit := func(factor float64) *memorySession {
		s := newStudy()
		s.Components, s.QuantityDraws = 0, 20
		first := ""
		session := newSession(t, s, func(row model.Row) error {
			return simulate(t.Context(), bridgesFile(), 25, 4, func(cells ...any) {
				if final, isData := cells[6].(float64); isData {
					if first = cmp.Or(first, cells[2].(string)); cells[0] == "1" && cells[2] == first {
						cells[6] = final * factor
					}
				}
				row(cells...)
			})
		})
		session.replicates = 0
		must(s.Fit(t.Context(), session))
		return session
	}
	clean, typo := fit(1), fit(1000)
	if len(clean.files["gross-quantities.csv"]) != 1 || len(typo.files["gross-quantities.csv"]) != 2 {
		t.Errorf("the lists are %v and %v", clean.files["gross-quantities.csv"], typo.files["gross-quantities.csv"])
	}
	check.Absolute(t, "the median markup", typo.estimate(maths.MarkupMedian).Estimate, clean.estimate(maths.MarkupMedian).Estimate, 0.02)
	check.Relative(t, "γ", typo.estimate(maths.RiskAversion).Estimate, clean.estimate(maths.RiskAversion).Estimate, 0.05)
	check.Relative(t, "the actual payment", typo.column("payments.csv", "actual")[0], clean.column("payments.csv", "actual")[0], 0.002)

	// The fit's own auctions, given as other ones, have the same outcomes. Under new names they have like ones.
	change := func(rename bool) float64 {
		other := clean.tabs()
		for n := 0; n < len(other.Projects) && rename; n++ {
			other.Projects[n].ID += " again"
		}
		clean.scenario.Other = func(target any) error { return codec.Decode(codec.Encode(other), target) }
		return lumpSumChange(t, clean)
	}
	own := lumpSumChange(t, clean)
	check.Relative(t, "the change on the same auctions", change(false), own, 1e-5)
	check.Relative(t, "the change on like auctions", change(true), own, 0.1)
}

func lumpSumChange(t *testing.T, session *memorySession) float64 {
	table, _, err := (&lumpSum{shared{Entry: maths.FixedEntry}}).Run(t.Context(), session)
	return must(table, err).Rows[1][slices.Index(table.Columns, "payment_change")].(float64)
}

// TestScoresOutOfEquilibriumAreSaidToMisfit has bidders ask 30% over costs that hardly differ.
func TestScoresOutOfEquilibriumAreSaidToMisfit(t *testing.T) {
	r, s := rand.New(rand.NewPCG(7, 7)), newStudy()
	session := newSession(t, s, func(row model.Row) error {
		row("auction", "bidder", "item", "quantity", "unit_cost", "unit_price", "expected_quantity", "quantity_sd")
		for auction := range 40 {
			lines := randomLines(r, 15)
			for firm := range 3 {
				efficiency := 1 + 0.03*r.NormFloat64()
				for i, amount := range bestAmounts(lines, 1.3*efficiency*valueOf(lines), efficiency, 1e-4) {
					row(auction, firm, i, 1, lines[i].Value, amount*(1+0.02*r.NormFloat64()), lines[i].Ratio, lines[i].Deviation)
				}
			}
		}
		return nil
	})
	session.replicates = 0
	for anchor, want := range map[string]bool{autoAnchor: true, scoreAnchor: false} {
		s.Anchor = anchor
		warnings := must(s.Fit(t.Context(), session)).Warnings
		if slices.ContainsFunc(warnings, func(w report.Warning) bool { return strings.Contains(w.Text, "is not the actual one") }) != want {
			t.Errorf("with --anchor %s the warnings are %v", anchor, warnings)
		}
	}
}
