package equilibrium

import (
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// absoluteAversion is the utility (1 − exp(−γ·profit))/γ.
type absoluteAversion float64

func (a absoluteAversion) Of(bid, cost float64) float64 {
	return -math.Expm1(-float64(a)*(bid-cost)) / float64(a)
}

func (a absoluteAversion) Margin(bid, cost float64) (margin, byBid, byCost float64) {
	margin = math.Expm1(float64(a)*(bid-cost)) / float64(a)
	return margin, 1 + float64(a)*margin, -1 - float64(a)*margin
}

func TestOwnUtility(t *testing.T) {
	uniform := dist.Uniform{Interval: dist.Interval{High: 1}}
	for _, other := range []absoluteAversion{3, 12} {
		game := Game{Types: []Type{{Bidders: 1, Cost: uniform, Utility: absoluteAversion(3)}, {Bidders: 1, Cost: uniform, Utility: other}}}
		solution, err := new(Solver).Solve(game)
		if err != nil {
			t.Fatal(err)
		}
		if regret := solution.Regret(); regret > 1e-6 {
			t.Errorf("against γ = %v the regret is %v", other, regret)
		}
		// Two like uniform bidders have exp(γ·markup) = x/(1 − exp(−x)), with x = γ(1 − cost).
		for cost := 0.0; cost < 1 && other == 3; cost += 0.125 {
			x := 3 * (1 - cost)
			if bid, _ := solution.Bid(0, cost); math.Abs(bid-cost-math.Log(x/-math.Expm1(-x))/3) > 1e-6 {
				t.Errorf("cost %v bids %v", cost, bid)
			}
		}
	}
}
