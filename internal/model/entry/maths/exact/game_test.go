package exact

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// bruteForce is one market's two-stage game at many values of u. It shares no solver with the likelihood: bids come
// from pkg/equilibrium, and entry from damped best responses.
type bruteForce struct {
	parameters
	costs
	project *project
	rule    maths.Rule
	u       factor
	stages  []stage
}

type stage struct {
	z, weight float64
	// threshold is what an entrant expects, as a share of the scale.
	chance, threshold pair
	solved            *maths.ByEntrants[*equilibrium.Solution]
	mean              maths.Award
}

const stageStep = 0.25

func oneMarket(potential bool, firms counts) (*Data, []float64) {
	d := testData(potential, 1, firms)
	d.Design.Auctions[0].Scale = 1
	y := newLayout(d)
	x := scatter(y, 0.3, 3)
	x[y.groups[0].byFactor.from], x[y.groups[1].byFactor.from], x[y.heavy.from] = -0.8, 1.2, -1
	return d, x
}

func newBruteForce(t *testing.T, d *Data, x []float64, rule maths.Rule) *bruteForce {
	g := &bruteForce{parameters: newLayout(d).parameters(x), project: d.newProject(0), rule: rule}
	if !g.set(&g.parameters, g.project.class, d.Cells) {
		t.Fatal(errOutOfRange)
	}
	g.u = g.factor(g.project)
	g.project.potential = counts{g.project.potential[0] + rule.Extra[0], g.project.potential[1] + rule.Extra[1]}
	s := stage{chance: pair{0.5, 0.5}}
	for s.z = -factorEnd; s.z <= factorEnd; s.z += stageStep {
		light, heavy, _, _ := factorDensities(s.z)
		s.weight = stageStep * (light + g.heavyShare*(heavy-light))
		for round, change := 0, 1.0; change > 1e-4; round++ {
			if round > 2000 {
				t.Fatalf("entry does not settle at z = %g under %+v", s.z, rule)
			}
			if s.solved == nil || d.Potential || rule.Reserve > 0 && round == 0 {
				s.solved = g.solveBids(&s)
			}
			change = g.respond(&s, 0.6*math.Pow(0.9, float64(max(0, round-10))))
		}
		g.stages = append(g.stages, s)
	}
	return g
}

func (g *bruteForce) size(z float64) float64 { return math.Exp(g.u.centre + g.u.spread*z) }

// solveBids fills every contested lineup, or with potential rivals that of all plan holders.
func (g *bruteForce) solveBids(s *stage) *maths.ByEntrants[*equilibrium.Solution] {
	all := maths.NewByEntrants[*equilibrium.Solution](g.project.potential)
	for cell := range all.Cells {
		n := all.Entrants(cell)
		if n[0]+n[1] < 2 || g.Potential && n != g.project.potential {
			continue
		}
		var game equilibrium.Game
		mean := (float64(n[0])*g.rule.Preference[0] + float64(n[1])*g.rule.Preference[1]) / float64(n[0]+n[1])
		for k, bidders := range n {
			kind := equilibrium.Type{Bidders: bidders, Cost: &g.family.Of[k], Preference: g.rule.Preference[k],
				Reserve: 1}
			if g.Potential {
				kind.Cost, kind.Reserve = absent{kind.Cost, s.chance[k]}, g.lonePrice*(1+kind.Preference)/(1+mean)
			}
			if g.rule.Reserve > 0 {
				kind.Reserve = min(kind.Reserve, (1+kind.Preference)*g.rule.Reserve/g.size(s.z))
			}
			game.Types = append(game.Types, kind)
		}
		solution, err := (&equilibrium.Solver{Tolerance: 1e-5}).Solve(game)
		if err != nil {
			solution, _, err = auctionspec.Solve(game)
		}
		all.Cells[cell] = must(solution, err).Clone()
	}
	return all
}

// loneAward integrates over a lone bidder's cost.
func (g *bruteForce) loneAward(k int, z float64) (a maths.Award) {
	limit := math.Inf(1)
	if g.rule.Reserve > 0 {
		limit = (1 + g.rule.Preference[k]) * g.rule.Reserve / g.size(z)
	}
	const cells = 200
	for i := range cells {
		cost := min(limit, 1) * (float64(i) + 0.5) / cells
		_, density, _ := g.costs.family.Of[k].At(cost)
		mass, paid := density*min(limit, 1)/cells, max(cost, min(limit, g.lonePrice))
		a.Wins[k], a.Profit[k], a.Payment = a.Wins[k]+mass, a.Profit[k]+mass*(paid-cost), a.Payment+mass*paid
	}
	return a
}

// entryCost returns the entry cost, as a share of the scale, of a firm of group k at some ℓ.
func (g *bruteForce) entryCost(k int, z, level float64) float64 {
	own, power := g.groups[k], g.law.power[k]
	byU := 1 - g.parameters.x[own.byFactor.from]/power
	return g.Profit * math.Exp(level+byU*g.u.spread*z+numeric.Dot(g.project.shifting,
		own.shifting.of(g.parameters.x))/power)
}

func (g *bruteForce) respond(s *stage, damping float64) (change float64) {
	firms := g.project.potential
	s.mean = maths.Award{}
	if g.Potential {
		s.mean = maths.ExpectedAward(*s.solved.At(firms))
	} else {
		(&maths.Game{Potential: firms}).EachTurnout(s.chance, func(n counts, chance float64) {
			if n[0]+n[1] == 1 {
				s.mean.Add(chance, new(g.loneAward(n[1], s.z)))
			} else if n != (counts{}) {
				s.mean.Add(chance, new(maths.ExpectedAward(*s.solved.At(n))))
			}
		})
	}
	for k := range firms {
		s.threshold[k] = g.size(s.z)*s.mean.Profit[k]/(float64(firms[k])*s.chance[k]) + g.rule.Subsidy[k]
		hazard, _ := g.law.hazard(k, math.Log(max(s.threshold[k], 1e-12)/g.entryCost(k, s.z, 0)))
		move := min(max(-math.Expm1(-hazard), 1e-3), 0.999) - s.chance[k]
		s.chance[k] += damping * move
		change = max(change, math.Abs(damping*move))
	}
	return change
}

// play lets the project until it draws a bid.
func (g *bruteForce) play(rng *rand.Rand) (logBids [2][]float64) {
	for logBids[0] == nil && logBids[1] == nil {
		z := drawFactor(g.heavyShare, rng)
		s := &g.stages[int(math.Round((z+factorEnd)/stageStep))]
		n := maths.DrawEntrants(g.project.potential, s.chance, rng)
		solved := *s.solved.At(n)
		if g.Potential {
			solved = *s.solved.At(g.project.potential)
		}
		for k := range n {
			for range n[k] {
				cost := g.of[k].exceeded(rng.Float64())
				bid := max(cost, g.lonePrice)
				if rng.Float64() < g.stray.Share {
					bid = min(max(g.stray.Draw(rng, math.Inf(1)), 0.02), 10)
				} else if solved != nil {
					if within, made := solved.Bid(k, cost); made {
						bid = within
					}
				}
				logBids[k] = append(logBids[k], math.Log(g.size(z)*bid))
			}
			slices.Sort(logBids[k])
		}
	}
	return logBids
}

func withAuctions(d Data, logBids [][2][]float64) *posterior {
	design := *d.Design
	d.Design, design.Auctions = &design, nil
	for _, own := range logBids {
		design.Auctions = append(design.Auctions, maths.Auction{Scale: 1, LogBids: own})
	}
	return newPosterior(&d)
}

func TestLikelihoodMatchesPlayOfTheGame(t *testing.T) {
	eachKindOfRivals(t, func(t *testing.T, potential bool) {
		d, x := oneMarket(potential, counts{2, 3})
		g, rng := newBruteForce(t, d, x, maths.Rule{Preference: d.Design.Preference}), random.New(1, "play", 0, 0)
		played := make([][2][]float64, 40_000)
		for i := range played {
			played[i] = g.play(rng)
		}
		compareChances(t, d, x, played)

		// At the truth the score has mean zero, which tests every lineup.
		const parts = 40
		scores := maths.NewMatrix(len(x), parts)
		for part := range parts {
			p, grad := withAuctions(*d, played[400*part:][:400]), make([]float64, len(x))
			for i := range p.blocks {
				must(must(p.Block(i, x))(x, grad))
			}
			for i, slope := range grad {
				scores[i][part] = slope
			}
		}
		for i, own := range scores {
			allowed := 4 * math.Sqrt(sample.Variance(own)/parts)
			check.Absolute(t, fmt.Sprint("the score of coordinate ", i), sample.Mean(own), 0, allowed)
		}
	})
}

// compareChances sums the likelihood of one bid or two over ranges of bids, and counts the lettings that fell there.
func compareChances(t *testing.T, d *Data, x []float64, played [][2][]float64) {
	const stride, reach = 3, 30
	width := stride * d.Step
	class := func(logBids [2][]float64) (key [4]int, counted bool) {
		all := slices.Concat(logBids[0], logBids[1])
		if len(all) > 2 || max(slices.Max(all), -slices.Min(all)) > (reach+0.5)*width {
			return key, false
		}
		// The edges lie between the points at which the likelihood is taken.
		places := []float64{math.Round(all[0] / width), math.Round(all[len(all)-1] / width)}
		lowest, gap := int(slices.Min(places)), int(math.Abs(places[0]-places[1]))
		return [4]int{len(logBids[0]), len(logBids[1]), min(max(lowest+12, 0)/6, 4), min(gap/5, 1)}, true
	}
	var points [][2][]float64
	for i := -reach; i <= reach; i++ {
		first := []float64{float64(i) * width}
		points = append(points, [2][]float64{first, nil}, [2][]float64{nil, first})
		for j := -reach; j <= reach; j++ {
			second := float64(j) * width
			points = append(points, [2][]float64{first, {second}}, [2][]float64{nil, {first[0], second}})
		}
	}
	chances, seen := map[[4]int]float64{}, map[[4]int]float64{}
	must(withAuctions(*d, points).each(x, d.Cells, false, func(_ *evaluator, at *evaluated) {
		key, _ := class(at.LogBids)
		chances[key] += math.Exp(at.logLikelihood) * numeric.Power(width, len(at.sorted))
	}))
	for _, logBids := range played {
		if key, counted := class(logBids); counted {
			seen[key] += 1 / float64(len(played))
		}
	}
	for key, chance := range chances {
		check.Close(t, fmt.Sprint("the chance of ", key), chance, seen[key], 4*math.Sqrt(chance/float64(len(played))), 0.02)
	}
}
