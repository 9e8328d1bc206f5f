package exact

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// testData has a regressor of each kind and a size, and no bids yet.
func testData(potential bool, auctions int, lineups ...counts) *Data {
	design := &maths.Design{
		Types: [2]string{"small", "large"}, Preference: pair{0.05, 0}, Classes: [][]float64{{-1}, {1}},
		Scaling: []maths.Regressor{{Name: "x", Spread: 1}}, Shaping: []maths.Regressor{{Name: "y", Spread: 1}},
		Shifting: []maths.Regressor{{Name: "z", Spread: 1}},
	}
	rng := random.New(1, "test design", 0, 0)
	for j := range auctions {
		design.Markets = append(design.Markets, maths.Market{
			Potential: lineups[j%len(lineups)], Class: j / len(lineups) % 2,
			Scaling: []float64{rng.NormFloat64()}, Shifting: []float64{rng.NormFloat64()},
		})
		design.Auctions = append(design.Auctions, maths.Auction{Market: j, Scale: math.Exp(rng.NormFloat64())})
	}
	return &Data{
		Design: design, Potential: potential, Terms: DefaultTerms, Cells: defaultCells, Strays: true,
		SizeSpread: 1, LevelBySize: true, EntryBySize: true, SizeCuts: []float64{0}, SizeClasses: []float64{-0.8, 0.8},
		Step: 0.013, Within: 0.13, Between: 0.16, Lone: 0.3, Profit: 0.04, Entered: pair{0.4, 0.55},
	}
}

// scatter returns a point that is so many of the prior's deviations from the start.
func scatter(y *layout, spread float64, index int) []float64 {
	x, drawn, rng := y.Start(), y.Start(), random.New(1, "test point", index, 0)
	y.family.Draw(rng, drawn)
	for i := range x {
		switch {
		case i < 2*y.Terms:
			x[i] = spread * drawn[i]
		case i < y.family.Dimension():
			x[i] += spread * 0.4 * rng.NormFloat64()
		default:
			x[i] += spread * 0.5 * y.priors[i].SD * rng.NormFloat64()
		}
	}
	return x
}

func testCosts(t testing.TB, spread float64, index, cells int) *costs {
	y := newLayout(testData(false, 1, counts{1, 1}))
	p, c := y.parameters(scatter(y, spread, index)), &costs{tolerance: tolerance}
	if !c.set(&p, 0, cells) {
		t.Fatal(errOutOfRange)
	}
	return c
}

var testLineups = []counts{{1, 1}, {1, 3}, {4, 1}, {2, 2}, {0, 2}, {3, 0}, {5, 9}, {1, 12}}

func TestUniformBiddersMatchTheClosedForm(t *testing.T) {
	c := &costs{highestBid: 1, width: 1, tolerance: 1e-10, mesh: placeMesh(nil, 64, 0.3, 1)}
	c.of[0].set(dist.Uniform{Interval: dist.Interval{High: 1}})
	c.of[1] = c.of[0]
	var b auctions
	if err := c.solveLineups(&b, testLineups, pair{}, math.Inf(1)); err != nil {
		t.Fatal(err)
	}
	for l, o := range b.outcomes() {
		n := float64(testLineups[l][0] + testLineups[l][1])
		check.Relative(t, "all profits", o[profitAt]+o[profitAt+1], 1/(n+1), 5e-3)
		check.Absolute(t, "the payment", o[paymentAt], 2/(n+1), 3e-4)
		check.Absolute(t, "a bid", b.bid(0.4, 0, l), 0.4+0.6/n, 1e-9)
	}
}

// absent makes a distribution that of a firm which takes part with some chance. The rest lies above any cap.
type absent struct {
	dist.Distribution
	chance float64
}

func (absent) Support() (low, high float64) { return 0, 2 }

func (a absent) At(x float64) (survival, density, slope float64) {
	if x > 1 {
		return (1 - a.chance) * (2 - x), 1 - a.chance, 0
	}
	survival, density, slope = a.Distribution.At(x)
	return 1 - a.chance + a.chance*survival, a.chance * density, a.chance * slope
}

// pkg/equilibrium has another scheme, of fourth order on a mesh that adapts, and certifies its solutions.
// The worst errors, with a lone strong firm and a binding cap, are of first order in the cells.
func TestAuctionsMatchTheGeneralSolver(t *testing.T) {
	compareWithGeneralSolver(t, defaultCells)
	compareWithGeneralSolver(t, 4*defaultCells)
}

func compareWithGeneralSolver(t *testing.T, cells int) {
	unit := 0.032 / float64(cells)
	var worst [3]float64
	for index := range 12 {
		c, b := testCosts(t, 0.5, index, cells), new(auctions)
		preference, limit, chance := pair{[]float64{0.05, 0, 0.25}[index%3], 0}, math.Inf(1), pair{1, 1}
		if index >= 6 { // a binding cap, with rivals who may be absent
			limit, chance = []float64{0.98 / (1 + preference[0]), c.location + c.width}[index%2], pair{0.35, 0.6}
		}
		if err := c.solveLineups(b, testLineups, preference, limit); err != nil {
			t.Fatal(err)
		}
		b.chance = [2]lanes{same(chance[0]), same(chance[1])}
		c.open(b, preference, index >= 6)
		if err := b.solve(tolerance); err != nil {
			t.Fatal(err)
		}
		findProfits(b)
		for l, got := range b.outcomes() {
			var game equilibrium.Game
			for k, n := range testLineups[l] {
				kind := equilibrium.Type{Bidders: n, Cost: &c.family.Of[k], Preference: preference[k],
					Reserve: min(1, limit*(1+preference[k]))}
				if chance[k] < 1 {
					kind.Cost = absent{kind.Cost, chance[k]}
				}
				game.Types = append(game.Types, kind)
			}
			solution := must(new(equilibrium.Solver).Solve(game))
			want, name := maths.ExpectedAward(solution), fmt.Sprint(index, testLineups[l])
			worst[0], worst[1] = max(worst[0], math.Abs(got[paymentAt]-want.Payment)),
				max(worst[1], math.Abs(got[winsAt]-want.Wins[0]))
			check.Absolute(t, name+" payment", got[paymentAt], want.Payment, 3*unit)
			check.Absolute(t, name+" wins", got[winsAt], want.Wins[0], 4*unit)
			for k, n := range testLineups[l] {
				check.Close(t, name+" profit", got[profitAt+k], want.Profit[k], unit/3, 20*unit)
				for _, share := range []float64{0.97, 0.75, 0.5} {
					cost := c.of[k].exceeded(share)
					if bid, made := solution.Bid(k, cost); made && n > 0 {
						worst[2] = max(worst[2], math.Abs(b.bid(cost, k, l)-bid))
						check.Absolute(t, name+" bid", b.bid(cost, k, l), bid, 7*unit)
					}
				}
			}
		}
	}
	t.Logf("the largest errors of a payment, a share of wins and a bid are %.1e", worst)
}

func TestAuctionsAreSolvedAcrossThePrior(t *testing.T) {
	failures, b := map[string]int{}, new(auctions)
	for index := range 300 {
		c, rng := testCosts(t, 1, index, defaultCells), random.New(1, "test games", index, 0)
		preference := pair{[]float64{0, 0.05, 0.2, 0.5}[index%4], 0}
		if err := c.solveLineups(b, append(testLineups[:6:6], counts{20, 30}, counts{1, 30}), preference,
			math.Inf(1)); err != nil {
			failures[fmt.Sprint("observed ", preference)]++
		}
		game, r := &entry{firms: b.firms}, new(potentialRivals)
		for l := range simd.Width {
			game.chance[0][l], game.chance[1][l] = math.Pow(rng.Float64(), 2), rng.Float64()
		}
		c.lonePrice = min(c.lonePrice, highestCap)
		c.highestBid, c.mesh = c.lonePrice, placeMesh(nil, defaultCells, c.location/c.lonePrice, c.width/c.lonePrice)
		r.prepare(c, game, preference, nil)
		if r.solveAt(&game.chance, tolerance) != nil {
			failures[fmt.Sprint("potential ", preference)]++
		}
	}
	// A fit counts and reports its failures. A few remain where a group runs out of costs below the cap.
	total := 0
	for kind, count := range failures {
		total += count
		if strings.HasPrefix(kind, "observed") {
			t.Errorf("%d sets of games failed: %s", count, kind)
		}
	}
	t.Logf("%d of 300 sets of eight games with potential rivals failed: %v", total, failures)
	if total > 6 {
		t.Errorf("of 75 sets of games each, these failed: %v", failures)
	}
}
