package exact

import (
	"fmt"
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

func TestPoliciesMatchTheGameSolvedByBruteForce(t *testing.T) {
	eachKindOfRivals(t, func(t *testing.T, potential bool) {
		d, x := oneMarket(potential, counts{2, 2})
		now := d.Design.Preference
		rules := []maths.Rule{
			{Preference: now}, {Preference: now, Reserve: 1.1}, {Preference: now, Extra: counts{1, 0}},
			{Preference: now, Subsidy: pair{0.02, -0.02}}, {Preference: pair{0.2, 0}},
		}
		if potential { // the general solver needs a density up to the cap, which a large preference takes away
			rules[4].Preference = pair{}
		}
		in := &PolicyInput{Data: d, Draws: [][]float64{x}, Rules: append(rules, maths.Rule{Preference: now, Reserve: 50}),
			Projects: []int{0}}
		in.EachProject = true
		cells := make([]grid.Cell, len(in.Rules))
		for i := range cells {
			cells[i].Outcomes = make([]float64, in.Plan().Outcomes)
		}
		if err := in.Fill(t.Context(), 0, 0, cells); err != nil {
			t.Fatal(err)
		}
		var before []float64
		for i, rule := range rules {
			want, got := newBruteForce(t, d, x, rule).outcomes(), cells[i].Outcomes
			if i == 0 {
				before = want
			}
			for _, outcome := range []int{maths.OutPayment, maths.OutAwarded, maths.OutEntrants, maths.OutWinShare,
				maths.OutEntryCosts} {
				name := fmt.Sprintf("%s under %+v (%v)", d.Design.OutcomeNames()[outcome], rule, cells[i].Err)
				check.Close(t, name, got[outcome], want[outcome], 1e-3, 0.01)
				check.Close(t, "the change in "+name, got[outcome]-cells[0].Outcomes[outcome], want[outcome]-before[outcome],
					3e-4, 0.08)
			}
			check.Relative(t, "the project's payment", got[maths.CellSize], got[maths.OutPayment], 1e-12)
			check.Relative(t, "fixed entry", got[maths.OutFixed+maths.OutEntrants], cells[0].Outcomes[maths.OutEntrants],
				1e-4)
		}
		check.Absolute(t, "the payment under a reserve that never binds", cells[len(rules)].Outcomes[0],
			cells[0].Outcomes[0], 1e-5)
	})
}

func (g *bruteForce) outcomes() []float64 {
	out, mass := make([]float64, maths.OutcomesOfRule), 0.0
	for _, s := range g.stages {
		size, awarded := g.size(s.z), s.mean.Wins[0]+s.mean.Wins[1]
		mass += s.weight
		out[maths.OutPayment] += s.weight * size * (s.mean.Payment + (1-awarded)*g.lonePrice)
		out[maths.OutAwarded] += s.weight * awarded
		out[maths.OutWinShare] += s.weight * s.mean.Wins[0]
		for k, firms := range g.project.potential {
			out[maths.OutPayment] += s.weight * float64(firms) * s.chance[k] * g.rule.Subsidy[k]
			out[maths.OutEntrants+k] += s.weight * float64(firms) * s.chance[k]
			const cells = 200
			for i := 0; i < cells && s.threshold[k] > 0; i++ { // the mean below x is ∫ G(x) − G(d) dd
				hazard, _ := g.law.hazard(k, math.Log(s.threshold[k]*(float64(i)+0.5)/cells/g.entryCost(k, s.z, 0)))
				out[maths.OutEntryCosts] += s.weight * float64(firms) * (s.chance[k] +
					math.Expm1(-hazard)) * s.threshold[k] / cells
			}
		}
	}
	for i := range out {
		out[i] /= mass
	}
	out[maths.OutWinShare] /= out[maths.OutAwarded]
	return out
}
