package maths

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Within an auction, the score at which a bidder breaks even is level·exp(σz), where z is standard normal
// between −typeReach and a top. All bidders know the level, which the estimate misses by an error of its
// own. With risk aversion γ, the first-order condition of the score has the solution
//
//	exp(−γ·score) = E[exp(−γ·lowest rival's break-even) | that is above one's own],
//
// which at γ = 0 is that of a first-price auction. The gap between the two lowest scores gives σ, and
// that between the two highest the top. Each score's place in its auction then gives its profit.

const (
	scoreCells = 48
	// fewestContests is the least number of auctions with rivals from which σ is estimated.
	fewestContests = 10
	// widestGap caps a gap, over its expectation. An exponential one passes it once in 400 times.
	widestGap = 6
	// strayShare of the scores may lie anywhere, as a mistaken or a courtesy bid does.
	strayShare = 0.02
	lowestTop  = -1
)

// contest is one auction's scores.
type contest struct {
	project int
	// bids are places in SecondStage.Bids, and logs their log scores over the estimate. Both rise.
	bids []int
	logs []float64
	// stake is γ times the mean score.
	stake float64
	// logSpread is log σ, and centre the log level that the project's features predict.
	logSpread, centre float64
}

// scoreModel is the distribution of scores in all auctions.
type scoreModel struct {
	contests []contest
	// levels has the features that predict a level.
	levels design
	top    float64
	// nodes are evenly spaced values of z, and survival their chances of being exceeded.
	nodes, survival [scoreCells + 1]float64
	// levelVariance is that of log levels around their centres, and spreadError the standard error of log σ.
	levelVariance, spreadError float64
}

// ladder is an auction's equilibrium at the nodes, at level 1.
type ladder struct {
	logScores [scoreCells + 1]float64
	// profits are sure ones, as shares of the score.
	profits [scoreCells + 1]float64
}

// fitScores returns nil if too few auctions have rivals.
func fitScores(t *Tabs, s *SecondStage, aversion float64) *scoreModel {
	m := &scoreModel{contests: listContests(t, s, aversion)}
	withRivals := mapped(m.contests, func(c contest) float64 { return numeric.Indicator(len(c.bids) > 1) })
	if total(withRivals) < fewestContests {
		return nil
	}
	projects := mapped(m.contests, func(c contest) *Project { return &t.Projects[c.project] })
	var spreads design
	spreads.absorb(ones(len(projects)))
	spreads.add("size", mapped(projects, func(p *Project) float64 { return math.Log(p.Value()) }))
	// Contracts that draw many bidders are other work than those that draw few.
	spreads.add("bidders", mapped(m.contests, func(c contest) float64 {
		return math.Log(float64(max(len(c.bids), 2)))
	}))
	spreads.addLevels("type", mapped(projects, func(p *Project) string { return p.Type }), fewestRows)
	m.levels.absorb(ones(len(projects)))
	m.levels.addProject(t, projects, fewestRows)

	// A higher top widens the last gap, and so lowers its excess.
	excess := func(top float64) float64 { return m.fitSpreads(top, &spreads) }
	if atHighest := excess(typeReach); atHighest < 0 {
		if atLowest := excess(lowestTop); atLowest > 0 {
			excess(numeric.Root(excess, lowestTop, typeReach, atLowest, atHighest, 0.02))
		}
	}
	m.fitLevels()
	return m
}

func listContests(t *Tabs, s *SecondStage, aversion float64) (contests []contest) {
	scores := mapped(s.Units, func(u unitBids) float64 { return total(u.Amounts) })
	for i, b := range s.Bids {
		if i == 0 || b.Project != s.Bids[i-1].Project {
			contests = append(contests, contest{project: b.Project, logSpread: math.Log(0.1)})
		}
		c := &contests[len(contests)-1]
		c.bids = append(c.bids, i)
	}
	for n := range contests {
		c, value := &contests[n], t.Projects[contests[n].project].Value()
		slices.SortStableFunc(c.bids, func(i, j int) int { return cmp.Compare(scores[i], scores[j]) })
		for _, i := range c.bids {
			c.logs = append(c.logs, math.Log(scores[i]/value))
			c.stake += aversion * scores[i] / float64(len(c.bids))
		}
	}
	return contests
}

// solve follows the equilibrium down from the top, with a constant hazard in each cell. It carries
// the utility (1 − exp(−γ·profit))/γ, which is the profit itself at γ = 0. A lone bidder did not
// know that it would be alone, and bids as against one rival.
func (m *scoreModel) solve(c *contest) (l ladder) {
	rivals, sigma := float64(max(len(c.bids)-1, 1)), math.Exp(c.logSpread)
	utility, above := 0.0, math.Exp(sigma*m.top)
	l.logScores[scoreCells] = sigma * m.top
	for i := scoreCells - 1; i >= 0; i-- {
		cost := math.Exp(sigma * m.nodes[i])
		width := above - cost
		if i == scoreCells-1 {
			utility = width / (rivals + 1 + c.stake*width)
		} else {
			rate := rivals*math.Log(m.survival[i]/m.survival[i+1]) + c.stake*width
			lost := -math.Expm1(-rate)
			utility = width*lost/rate + (1-lost)*utility
		}
		profit := utility
		if c.stake > 0 {
			profit = -math.Log1p(-min(c.stake*utility, 1-1e-15)) / c.stake
		}
		l.logScores[i], l.profits[i] = min(math.Log(cost+profit), l.logScores[i+1]-1e-12), profit/(cost+profit)
		above = cost
	}
	return l
}

// gaps returns the expected gaps between the two lowest of n log scores, and between the two highest.
func (m *scoreModel) gaps(l *ladder, n int) (first, last float64) {
	for i := range scoreCells {
		above, width := (m.survival[i]+m.survival[i+1])/2, float64(n)*(l.logScores[i+1]-l.logScores[i])
		first += (1 - above) * numeric.Power(above, n-1) * width
		last += above * numeric.Power(1-above, n-1) * width
	}
	return first, last
}

// fitSpreads makes the first gaps as wide as expected, along each column of the design. It returns the
// mean excess of the last gaps over their expectations, as a share of them.
func (m *scoreModel) fitSpreads(top float64, d *design) (lastExcess float64) {
	m.top = top
	for i := range m.nodes {
		m.nodes[i] = -typeReach + (top+typeReach)*float64(i)/scoreCells
		m.survival[i] = dist.NormalMass(m.nodes[i], top) / dist.NormalMass(-typeReach, top)
	}
	m.survival[scoreCells] = 0
	excesses := make([]float64, len(m.contests))
	for range 40 {
		var contested, crowded, lastSum float64
		for n := range m.contests {
			c := &m.contests[n]
			bids := len(c.logs)
			if bids < 2 {
				continue
			}
			l := m.solve(c)
			first, last := m.gaps(&l, bids)
			excesses[n] = min((c.logs[1]-c.logs[0])/first, widestGap) - 1
			contested++
			if bids > 2 {
				lastSum += min((c.logs[bids-1]-c.logs[bids-2])/last, widestGap) - 1
				crowded++
			}
		}
		m.spreadError, lastExcess = math.Sqrt(numeric.Dot(excesses, excesses))/contested, 0
		if crowded >= fewestContests {
			lastExcess = lastSum / crowded
		}
		steps := d.fitted(excesses)
		if numeric.Dot(steps, steps) < 1e-6*float64(len(steps)) {
			break
		}
		for n, step := range steps {
			c := &m.contests[n]
			c.logSpread = min(max(c.logSpread+min(max(step, -0.5), 0.5), math.Log(0.002)), 0)
		}
	}
	return lastExcess
}

// fitLevels regresses the auctions' log levels on their features, and takes the bids' own noise out of the rest.
func (m *scoreModel) fitLevels() {
	levels, noise := make([]float64, len(m.contests)), 0.0
	for n := range m.contests {
		c := &m.contests[n]
		l := m.solve(c)
		var first, second float64
		for i := range scoreCells {
			mass, y := m.survival[i]-m.survival[i+1], (l.logScores[i]+l.logScores[i+1])/2
			first += mass * y
			second += mass * y * y
		}
		levels[n] = sample.Mean(c.logs) - first
		noise += (second - first*first) / float64(len(c.logs))
	}
	squares := 0.0
	for n, centre := range m.levels.fitted(levels) {
		m.contests[n].centre = centre
		squares += numeric.Power(levels[n]-centre, 2)
	}
	m.levelVariance = max(0, squares-noise) / float64(len(levels))
}

// reckoning is what an auction's scores say of it.
type reckoning struct {
	// logLevel is the logarithm of its expected level.
	logLevel float64
	// profits and variances stand beside the contest's bids. A profit is a share of the score.
	profits, variances []float64
}

// reckon integrates over the level, by putting the lowest score in each cell in turn.
func (m *scoreModel) reckon(c *contest) reckoning {
	l, sigma := m.solve(c), math.Exp(c.logSpread)
	variance := max(m.levelVariance, numeric.Power(sigma/6, 2)) // no narrower than a cell
	var weights [scoreCells]float64
	var levels [scoreCells]float64
	profits := make([][scoreCells]float64, len(c.logs))
	for i := range scoreCells {
		levels[i] = c.logs[0] - (l.logScores[i]+l.logScores[i+1])/2
		weights[i] = math.Log(m.survival[i]-m.survival[i+1]) - numeric.Power(levels[i]-c.centre, 2)/(2*variance)
		for k, y := range c.logs {
			density, profit := m.at(&l, y-levels[i])
			profits[k][i] = profit
			if k > 0 {
				weights[i] += math.Log((1-strayShare)*density + strayShare/(10*sigma))
			}
		}
	}
	highest := slices.Max(weights[:])
	for i := range weights {
		weights[i], levels[i] = math.Exp(weights[i]-highest), math.Exp(levels[i])
	}
	rescale(weights[:], 1/total(weights[:]))
	r := reckoning{logLevel: math.Log(numeric.Dot(weights[:], levels[:]))}
	for k := range profits {
		mean, variance := numeric.Dot(weights[:], profits[k][:]), 0.0
		for i, profit := range profits[k] {
			variance += weights[i] * (profit - mean) * (profit - mean)
		}
		r.profits, r.variances = append(r.profits, mean), append(r.variances, variance)
	}
	return r
}

// at returns the density of a log score, and its profit. One above the top cannot win, and has neither.
func (m *scoreModel) at(l *ladder, y float64) (density, profit float64) {
	above, _ := slices.BinarySearch(l.logScores[:], y)
	if above > scoreCells {
		return 0, 0
	}
	i := max(above-1, 0)
	width := l.logScores[i+1] - l.logScores[i]
	// The lowest scores crowd together, and a density without bound would make much of a tie.
	density = (m.survival[i] - m.survival[i+1]) / max(width, 1e-3*(l.logScores[scoreCells]-l.logScores[0]))
	return density, l.profits[i] + (l.profits[i+1]-l.profits[i])*(y-l.logScores[i])/width
}
