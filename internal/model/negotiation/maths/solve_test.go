package maths

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func threeOutcomes(share, highCost, tolerance, limit, searchCost float64) string {
	return fmt.Sprintf(`low_cost_share = %v
low_cost = 100
high_cost = %v
risk_tolerance = %v
penalty_limit = %v
search_cost = %v
outcome = [
  { cost_change = 0, probability_low = 0.70, probability_high = 0.40 },
  { cost_change = 10, probability_low = 0.25, probability_high = 0.35 },
  { cost_change = 40, probability_low = 0.05, probability_high = 0.25 },
]
`, share, highCost, tolerance, limit, searchCost)
}

var baseSpec = threeOutcomes(0.6, 130, 50, -20, 1.5)

func solved(t *testing.T, spec string, bids int) *Solution {
	t.Helper()
	s := decoded[Spec](t, spec)
	return s.Solve().Describe(bids, 11)
}

func TestReferenceMenus(t *testing.T) {
	const digits = 6e-7
	for i, want := range [][3]float64{{115.668084, 131.847187, 106.294096}, {104.476595, 115.438875, 104.679410}, {101.606983, 108.875550, 104.517941}} {
		s, noRent := solved(t, baseSpec, i+1), solved(t, threeOutcomes(0.9, 108, 80, -30, 0.2), i+1)
		check.Absolute(t, "the low-cost price", s.LowPrice, want[0], digits)
		check.Absolute(t, "the payment", s.Payment, want[1], digits)
		check.Absolute(t, "the high-cost price", s.HighPrice, 127.768312, digits)
		check.Absolute(t, "the intensity", s.Intensity, 3.987205, digits)
		for k, reward := range []float64{-20, 17.833747, 39.422868} {
			check.Absolute(t, "a reward", s.Rewards[k], reward, digits)
		}
		check.Absolute(t, "the price with no rent", noRent.LowPrice, 100, 0)
		check.Absolute(t, "the payment with no rent", noRent.Payment, want[2], digits)
		check.Absolute(t, "the intensity with no rent", noRent.Intensity, 2.320643, digits)
	}
}

// offer is any two contracts, each with a base price and a reward for each outcome. Index 1 is low-cost.
type offer struct {
	prices  [2]float64
	rewards [2][]float64
}

// judge works from the definitions alone. It returns the payment, and the slack
// of each type's participation and incentive constraint.
func judge(s *Spec, bids int, o offer) (payment float64, participation, incentive [2]float64) {
	n := float64(bids)
	wins := [2]float64{math.Pow(1-s.Share, n-1) / n, (1 - math.Pow(1-s.Share, n)) / (n * s.Share)}
	for k, cost := range [2]float64{s.HighCost, s.LowCost} {
		var utility [2]float64
		paid := o.prices[k]
		for j := range utility {
			utility[j] = o.prices[j] - cost
			for i, outcome := range s.Outcomes {
				chance := [2]float64{outcome.High, outcome.Low}[k]
				utility[j] += chance * s.Tolerance * (1 - math.Exp(-o.rewards[j][i]/s.Tolerance))
				paid += numeric.Indicator(j == k) * chance * (outcome.CostChange + o.rewards[j][i])
			}
		}
		participation[k], incentive[k] = utility[k], wins[k]*utility[k]-wins[1-k]*utility[1-k]
		payment += n * wins[k] * [2]float64{1 - s.Share, s.Share}[k] * paid
	}
	return payment, participation, incentive
}

// cheapestFound searches over both contracts' rewards. For each it takes the
// lowest prices that meet all four constraints.
func cheapestFound(t *testing.T, s *Spec, bids int, start []float64) float64 {
	m, n := len(s.Outcomes), float64(bids)
	ratio := s.Share * math.Pow(1-s.Share, n-1) / (1 - math.Pow(1-s.Share, n))
	cost := func(x []float64) float64 {
		rewards := make([]float64, 2*m)
		for i, v := range x {
			rewards[i] = s.Limit + v*v
		}
		o := offer{rewards: [2][]float64{rewards[:m], rewards[m:]}}
		_, participation, _ := judge(s, bids, o)
		o.prices = [2]float64{-participation[0], -participation[1]}
		_, _, incentive := judge(s, bids, o)
		o.prices[1] += max(0, -incentive[1]) * n * ratio / math.Pow(1-s.Share, n-1)
		payment, _, incentive := judge(s, bids, o)
		if incentive[0] < 0 {
			return 1e6 - incentive[0]
		}
		return payment
	}
	best := math.Inf(1)
	for range 4 {
		result, err := optimize.Minimize(optimize.Problem{Func: cost}, start, &optimize.Settings{FuncEvaluations: 1500}, &optimize.NelderMead{SimplexSize: 0.5})
		if err != nil {
			t.Fatal(err)
		}
		start, best = result.X, result.F
	}
	return best
}

func TestRandomMenusAreFeasibleAndNoneIsCheaper(t *testing.T) {
	const cases = 60
	var noRent, limited, matched int
	for i := range cases {
		r := random.New(1, "menus", i, 0)
		s := &Spec{
			Share: 0.05 + 0.9*r.Float64(), LowCost: 100, HighCost: 100 + math.Exp(4*r.Float64()),
			Tolerance: math.Exp(2 + 4*r.Float64()), Limit: -math.Exp(4 * r.Float64()), SearchCost: 1,
		}
		low, high := make([]float64, 2+r.IntN(3)), []float64{}
		for k := range low {
			low[k], high = r.ExpFloat64(), append(high, r.ExpFloat64())
		}
		normalise(low)
		normalise(high)
		for k := range low {
			s.Outcomes = append(s.Outcomes, Outcome{CostChange: 10 * high[k] / (low[k] + high[k]), Low: low[k], High: high[k]})
		}
		bids := 1 + r.IntN(4)
		menu := s.Solve().Describe(bids, 2)
		payment, participation, incentive := judge(s, bids, offer{[2]float64{menu.HighPrice, menu.LowPrice}, [2][]float64{menu.Rewards, make([]float64, len(low))}})
		check.Absolute(t, "the payment", menu.Payment, payment, 1e-9)
		if least := min(participation[0], participation[1], incentive[0], incentive[1], slices.Min(menu.Rewards)-s.Limit); least < -1e-9 {
			t.Errorf("case %d breaks a constraint: participation %v, incentives %v", i, participation, incentive)
		}
		if !(menu.Informed <= menu.Payment && menu.Payment <= menu.FirstPrice) {
			t.Errorf("case %d breaks Corollary 3.1: %+v", i, menu)
		}
		found := cheapestFound(t, s, bids, slices.Repeat([]float64{math.Sqrt(-s.Limit)}, 2*len(low)))
		if found < payment-1e-8 {
			t.Errorf("case %d: a search pays %.9f, and the menu %.9f", i, found, payment)
		}
		noRent, limited = noRent+int(numeric.Indicator(menu.Rent == 0)), limited+int(numeric.Indicator(slices.Min(menu.Rewards) == s.Limit))
		matched += int(numeric.Indicator(found < payment+1e-3))
	}
	// The cases must visit every regime, and the search must be good enough to mean something.
	if min(noRent, cases-noRent, limited, cases-limited) < 5 || matched < cases*3/4 {
		t.Errorf("of %d cases, %d leave no rent, %d reach the limit, and the search matches %d", cases, noRent, limited, matched)
	}
}

func TestContinuousMenusMatchAFineMidpointRule(t *testing.T) {
	head, _, _ := strings.Cut(baseSpec, "outcome = [")
	for family, density := range map[string]func(x, mean, sd float64) float64{
		"normal": func(x, mean, sd float64) float64 { return dist.NormalDensity((x - mean) / sd) },
		"gamma":  func(x, mean, sd float64) float64 { return math.Pow(x, mean*mean/sd/sd-1) * math.Exp(-x*mean/sd/sd) },
		"lognormal": func(x, mean, sd float64) float64 {
			s := math.Sqrt(math.Log(1 + sd*sd/mean/mean))
			return dist.NormalDensity((math.Log(x/mean)+s*s/2)/s) / x
		},
	} {
		text := head + fmt.Sprintf("continuous_outcome = { family = %q, mean_low = 50, sd_low = 6, mean_high = 55, sd_high = 7 }", family)
		s := decoded[Spec](t, text)
		var low, high []float64
		for x := 0.005; x < 150; x += 0.01 {
			low, high = append(low, density(x, 50, 6)), append(high, density(x, 55, 7))
		}
		normalise(low)
		normalise(high)
		s.Continuous = nil
		for i := range low {
			if low[i]+high[i] > 0 {
				s.Outcomes = append(s.Outcomes, Outcome{CostChange: 0.005 + 0.01*float64(i), Low: low[i], High: high[i]})
			}
		}
		got, want := solved(t, text, 2), s.Solve().Describe(2, 2)
		check.Absolute(t, family+" payment", got.Payment, want.Payment, 1e-5)
		check.Absolute(t, family+" high-cost price", got.HighPrice, want.HighPrice, 1e-5)
		check.Absolute(t, family+" reward", got.Rewards[7], want.Rewards[int(100*(got.CostChanges[7]-want.CostChanges[0])+0.5)], 0.02)
	}
}

func TestRiskNeutralSellersKeepNoRent(t *testing.T) {
	s := solved(t, strings.Replace(baseSpec, "risk_tolerance = 50", "risk_tolerance = inf", 1), 2)
	check.Absolute(t, "the payment", s.Payment, s.Informed, 1e-9)
}

func TestSearchAndSolicitationMinimiseTheTotalCost(t *testing.T) {
	for _, entry := range []float64{0, 2, 40} {
		text := fmt.Sprintf("entry_cost = %v\nsolicitation_cost = 14\n%s", entry, baseSpec)
		var payments []float64
		for bids := 1; bids < 60; bids++ {
			payments = append(payments, solved(t, baseSpec, bids).Payment)
		}
		// The winner's repayment makes entering a fair bet.
		saving := func(intensity float64) float64 {
			total, winning, chance := 1.5*intensity, 0.0, math.Exp(-intensity)
			for others, payment := range payments {
				total, winning, chance = total+chance*payment, winning+chance/float64(others+1), chance*intensity/float64(others+1)
			}
			return payments[0] + entry - total - entry/winning
		}
		intensity, gain := numeric.Maximum(saving, 0, 10, 60)
		s := solved(t, text, 2)
		check.Absolute(t, "the intensity", s.Intensity, intensity, 1e-5)
		check.Absolute(t, "the gain", s.Gain, gain, 1e-8)
		check.Absolute(t, "the chance of soliciting", s.Soliciting, numeric.Indicator(gain > 14), 0)
		check.Absolute(t, "the total cost", s.TotalCost, payments[0]+entry-max(0, gain-14), 1e-8)
		if entry > 0 { // with two bids, the types win 70% and 20% of the time
			check.Absolute(t, "Corollary 3.2's low price", s.KnownType.Low, 104.476595+entry/0.7, 1e-6)
			check.Absolute(t, "Corollary 3.2's high price", s.KnownType.High, 127.768312+entry/0.2, 1e-6)
		}
	}
}
