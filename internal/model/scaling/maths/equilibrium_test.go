package maths

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

var (
	twoItems     = []Line{{Value: 80, Ratio: 1.2, Final: 1.2, Deviation: math.Sqrt2 / 10}, {Value: 240, Ratio: 0.8, Final: 0.8, Deviation: 0.05}}
	exampleTypes = dist.NewLogNormal(0, 0.2, dist.Interval{Low: 0.3, High: 2.5})
	narrowTypes  = dist.NewLogNormal(0, 0.15, dist.Interval{Low: 0.64, High: 1.3})
	uniformTypes = dist.Uniform{Interval: dist.Interval{Low: 1, High: 2}}
)

func scalingContract(lines []Line) *contract {
	return must(newContract(terms{lines: lines, share: 1}, false))
}

func TestTable17(t *testing.T) {
	exact := (&Rules{Informed: true, Riskless: true, Corrected: true}).apply(nil, slices.Clone(twoItems), 0)
	// γ, then the paper's payment and an independent one, with risk and without.
	for _, row := range [][5]float64{
		{0, 326.76, 326.860, 326.76, 326.860}, {0.001, 326.04, 326.129, 325.62, 325.712}, {0.005, 323.49, 323.577, 321.41, 321.502},
		{0.01, 321.01, 321.093, 316.88, 316.966}, {0.05, 317.32, 317.389, 296.26, 296.315}, {0.1, 319.83, 319.895, 285.57, 285.627},
	} {
		for k, lines := range [][]Line{twoItems, exact} {
			s := must(scalingContract(lines).equilibrium(newMesh(population{exampleTypes, Attitude{Aversion: row[0]}}, fineCells), 2, 0))
			check.Relative(t, "the payment against the paper's", s.payment, row[1+2*k], 1e-3)
			check.Relative(t, "the payment", s.payment, row[2+2*k], 1e-5)
			if s.regret > 1e-6 {
				t.Errorf("γ = %v has the regret %v", row[0], s.regret)
			}
		}
	}
}

func TestClosedForms(t *testing.T) {
	sure := []Line{{Value: 100, Ratio: 1, Final: 1}}
	// CRRA bidders without wealth bid c + (top − c)(1 − η)/(N − η).
	s := must(must(newContract(terms{lines: sure, share: 1}, true)).equilibrium(newMesh(population{uniformTypes, Attitude{Aversion: 0.4, Wealth: 1e-9}}, fineCells), 3, 0))
	check.Relative(t, "a CRRA bid", s.scoreAt(1.25), 125+75*0.6/2.6, 1e-5)

	// Neutral, with 4 potential bidders and a ceiling of 200: the marginal cost c has (2 − c/100)³(200 − c) = κ.
	g := entryGame{population{uniformTypes, Attitude{}}, 4, 0.125 * 50, 200}
	m := must(g.solve(scalingContract(sure), studyCells))
	check.Relative(t, "the threshold", m.threshold, 1.5, 1e-8)
	payment := 200 * numeric.Binomial(nil, 4, 0.5)[1]
	for n := 2; n <= 4; n++ {
		payment += (100 + 50*2/float64(n+1)) * numeric.Binomial(nil, 4, 0.5)[n]
	}
	check.Relative(t, "the payment with entry", m.payment, payment/(15./16), 1e-4)
}

func randomLines(r *rand.Rand, n int) (lines []Line) {
	for range n {
		ratio := 1 + 0.1*r.NormFloat64()
		lines = append(lines, Line{Value: 1e4 * math.Exp(r.NormFloat64()), Ratio: ratio, Final: ratio, Deviation: 0.1 + 0.4*r.Float64()})
	}
	return lines
}

// TestContractsMatchTheirDefinitions searches a two-item contract by brute force.
func TestContractsMatchTheirDefinitions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, share := range []float64{0, 0.3, 1} {
		for _, b := range []bidder{{1.1, 5e-5, 0}, {1.1, 0.7, 3e4}} {
			lines := randomLines(r, 2)
			value := lines[0].Value + lines[1].Value
			c, score := must(newContract(terms{lines, share, 500}, b.wealth > 0)), 1.3*value
			_, want := numeric.Maximum(func(first float64) float64 {
				worth, stake, growth := score+500, b.wealth+score+500-b.efficiency*value, 0.0
				for i, l := range lines {
					exposure := share*[]float64{first, score - first}[i] - b.efficiency*l.Value
					worth += -b.efficiency*l.Value + (l.Ratio-1)*exposure - b.aversion/2*numeric.Power(l.Deviation*exposure, 2)
					growth += math.Log(l.Ratio)*exposure/stake - b.aversion/2*math.Log1p(numeric.Power(l.Deviation/l.Ratio, 2))*numeric.Power(exposure/stake, 2)
				}
				if b.wealth > 0 {
					return stake*math.Exp(growth) - b.wealth
				}
				return worth
			}, 0, score, 80)
			a := c.appraise(score, b)
			check.Relative(t, "the worth", a.worth, want, 1e-9)
			check.Relative(t, "its slope", a.slope, (c.appraise(score+0.01, b).worth-c.appraise(score-0.01, b).worth)/0.02, 1e-6)
		}
	}
}

func TestOverusingOneItemIsBest(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for round := range 50 {
		lines, share, best := randomLines(r, 9), []float64{1, 0.5}[round%2], math.Inf(-1)
		for i := range 6 {
			lines[i].Deviation, lines[i].Overuse = 0, r.Float64()
		}
		c := must(newContract(terms{lines: lines, share: share}, false))
		score := c.value * (0.5 + r.Float64())
		for subset := range 1 << 6 {
			chosen := slices.Clone(lines)
			for i := range 6 {
				chosen[i].Ratio, chosen[i].Overuse = lines[i].Ratio*(1+float64(subset>>i&1)*lines[i].Overuse), 0
			}
			best = max(best, must(newContract(terms{lines: chosen, share: share}, false)).absolute(score, 1, 6e-5).worth)
		}
		check.Relative(t, "the worth under moral hazard", c.absolute(score, 1, 6e-5).worth, best, 1e-9)
	}
}

func TestTheStudyMeshIsFineEnough(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 2))
	for round := range 120 {
		c := must(newContract(terms{lines: randomLines(r, 5+r.IntN(80)), share: []float64{1, 0.5, 0}[round%3]}, false))
		p, bidders := population{narrowTypes, Attitude{Aversion: 1e-6 * math.Pow(1000, r.Float64()), Pivot: 1, Slope: 1}}, 2+r.IntN(15)
		coarse, fine := must(c.equilibrium(newMesh(p, studyCells), bidders, 0)), must(c.equilibrium(newMesh(p, 8*studyCells), bidders, 0))
		check.Relative(t, "the coarse payment", coarse.payment, fine.payment, 5e-4)
	}
}

func TestNeutralBiddersArePaidAlikeInEveryFormat(t *testing.T) {
	lines, types := randomLines(rand.New(rand.NewPCG(5, 2)), 30), newMesh(population{narrowTypes, Attitude{}}, studyCells)
	lumpSum := must(must(newContract(terms{lines: lines}, false)).equilibrium(types, 4, 0))
	for _, share := range []float64{0.3, 1} {
		check.Relative(t, "the payment", must(must(newContract(terms{lines: lines, share: share}, false)).equilibrium(types, 4, 0)).payment, lumpSum.payment, 1e-6)
	}
}

func TestRichCRRABiddersAreCARA(t *testing.T) {
	lines := randomLines(rand.New(rand.NewPCG(6, 2)), 30)
	logNormal := mapped(lines, func(l Line) Line {
		l.Ratio, l.Deviation = 1+math.Log(l.Ratio), math.Sqrt(math.Log1p(numeric.Power(l.Deviation/l.Ratio, 2)))
		return l
	})
	for _, share := range []float64{0, 0.5, 1} {
		payment := func(lines []Line, a Attitude) float64 {
			c := must(newContract(terms{lines: lines, share: share}, a.Wealth > 0))
			return must((&entryGame{population{narrowTypes, a}, 4, 100, 1.5 * c.value}).solve(c, studyCells)).payment
		}
		check.Relative(t, "the payment", payment(lines, Attitude{Aversion: 1e5, Wealth: 1e5 / 6e-5}), payment(logNormal, Attitude{Aversion: 6e-5}), 1e-4)
	}
}

func TestRegretSeesAWrongStrategy(t *testing.T) {
	s := must(scalingContract(twoItems).equilibrium(newMesh(population{narrowTypes, Attitude{Aversion: 0.01}}, studyCells), 3, 0))
	rescale(s.scores, 1.03)
	if regret := s.searchRegret(5); regret < maxRegret {
		t.Errorf("scores 3%% too high have the regret %v", regret)
	}
}

func TestObstacles(t *testing.T) {
	p := population{narrowTypes, Attitude{Aversion: 0.05}}
	for want, lines := range map[Obstacle][]Line{
		floorBinds:  {{Value: 100, Ratio: 1, Deviation: 0.1, Floor: 100}},
		noBreakEven: {{Value: 100, Ratio: 1, Deviation: 1}, {Value: 100, Ratio: 1, Deviation: 1, Fixed: true}},
	} {
		if _, err := scalingContract(lines).equilibrium(newMesh(p, studyCells), 5, 0); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	if _, err := (&entryGame{p, 3, 1, 100}).solve(scalingContract(twoItems), studyCells); !errors.Is(err, NoEntrant) {
		t.Errorf("a ceiling below every cost gave %v", err)
	}
}

func TestTwoTypes(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 2))
	for round := range 12 {
		c := must(newContract(terms{lines: randomLines(r, 20), share: []float64{1, 0.5, 0}[round%3]}, false))
		p, counts := population{narrowTypes, Attitude{Aversion: 6e-5}}, [2]int{1 + r.IntN(3), 1 + r.IntN(3)}
		alike := must(c.solveGroups([]group{{p, counts[0]}, {p, counts[1]}}, studyTolerance))
		symmetric := must(c.equilibrium(newMesh(p, 8*studyCells), counts[0]+counts[1], 0))
		check.Relative(t, "the payment among like types", alike.payment, symmetric.payment, 1e-4)
		check.Relative(t, "their score", alike.scoreAt(1, 0.9), symmetric.scoreAt(0.9), 2e-4)
		timid := population{narrowTypes, Attitude{Aversion: 9e-5}}
		if g := must(c.solveGroups([]group{{p, counts[0]}, {timid, counts[1]}}, studyTolerance)); g.regret > RefineRegret {
			t.Errorf("round %d has the regret %v", round, g.regret)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
