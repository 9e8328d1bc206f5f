package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Obstacle is why an auction has no equilibrium. The numbers are stored in runs.
type Obstacle int //nolint:errname // an enumeration, which is counted and stored as well as returned

// The obstacles, which Error puts into words.
//
//nolint:errname // as above
const (
	NoObstacle Obstacle = iota
	noBreakEven
	floorBinds
	notMonotone
	NoEntrant
	nothingToBid
	NotSolved
	ObstacleCount
)

func (o Obstacle) Error() string {
	return [...]string{
		"",
		"the least efficient bidder loses at every score",
		"bidders would undercut the total of the minimum unit bids, so their scores tie there",
		"scores do not rise with cost: some bidder gains over 1% by leaving the one rising solution",
		"no bidder can cover its costs at the highest score that is accepted",
		"no item with a free price is left to bid on",
		"the solver failed, so an equilibrium may yet exist",
	}[o]
}

const (
	// studyCells is the mesh of counterfactuals, and fineCells that of solve.
	studyCells, fineCells = 48, 1536
	// RefineRegret is where the mesh is refined. Above maxRegret there is no equilibrium.
	RefineRegret, maxRegret = 1e-3, 1e-2
)

// mesh is a population at evenly spaced efficiencies.
type mesh struct {
	population
	step             float64
	bidders          []bidder
	survival, hazard []float64
}

func newMesh(p population, cells int) *mesh {
	low, high := p.efficiency.Support()
	m := &mesh{population: p, step: (high - low) / float64(cells)}
	for i := range cells {
		efficiency := low + float64(i)*m.step
		survival, density, _ := p.efficiency.At(max(efficiency, low+1e-3*m.step))
		m.bidders = append(m.bidders, p.of(efficiency))
		m.survival, m.hazard = append(m.survival, survival),
			append(m.hazard, max(density, 1e-200)/max(survival, 1e-200))
	}
	m.bidders, m.survival, m.survival[0] = append(m.bidders, p.of(high)), append(m.survival, 0), 1
	return m
}

// outcome holds expectations given that the contract is awarded.
type outcome struct {
	payment, score, worth, premium float64
	regret                         float64
}

func (o *outcome) add(weight float64, more outcome) {
	o.payment += weight * more.payment
	o.score += weight * more.score
	o.worth += weight * more.worth
	o.premium += weight * more.premium
	o.regret = max(o.regret, more.regret)
}

// strategy is the symmetric equilibrium: a score at each node of a mesh.
type strategy struct {
	*mesh
	contract *contract
	rivals   int
	scores   []float64
	outcome
}

// breakEven returns the lowest score at which winning is worth nothing.
func (c *contract) breakEven(b bidder) (float64, error) {
	worth := func(score float64) float64 { return c.appraise(score, b).worth }
	low, tolerance := c.lowest, 1e-12*c.value
	if worth(low) > 0 {
		return 0, floorBinds
	}
	score := min(max(low, b.efficiency*c.value), c.highest)
	for range 200 {
		a := c.appraise(score, b)
		step := min(-a.worth/a.slope, score+c.value, c.highest-score)
		switch {
		case a.worth >= 0:
			return numeric.Root(worth, low, score, min(worth(low), 0), a.worth, tolerance), nil
		case !(step > 0):
			return 0, noBreakEven
		case step < tolerance:
			return score, nil
		}
		low, score = score, score+step
	}
	return 0, noBreakEven
}

// alone returns what a bidder without rivals asks: the ceiling, unless a lower score is worth more.
func (c *contract) alone(b bidder, ceiling float64) (float64, appraisal) {
	ceiling = min(ceiling, c.highest)
	a := c.appraise(ceiling, b)
	if a.slope >= 0 || math.IsNaN(a.worth) {
		return ceiling, a
	}
	slope := func(score float64) float64 { return c.appraise(score, b).slope }
	score := c.lowest
	if atLowest := slope(score); atLowest > 0 {
		score = numeric.Root(slope, score, ceiling, atLowest, a.slope, 1e-8*c.value)
	}
	return score, c.appraise(score, b)
}

// equilibrium solves an auction among that many bidders and certifies it. A lone bidder may ask ceiling.
func (c *contract) equilibrium(m *mesh, bidders int, ceiling float64) (*strategy, error) {
	s, err := c.integrate(m, bidders, ceiling)
	for cells := 4 * (len(m.bidders) - 1); err == nil && s.regret > RefineRegret && cells <= 16*studyCells; cells *= 4 {
		s, err = c.integrate(newMesh(m.population, cells), bidders, ceiling)
	}
	switch {
	case err != nil:
		return nil, err
	case math.IsNaN(s.payment + s.regret):
		return nil, NotSolved
	case s.regret > maxRegret:
		return nil, notMonotone
	}
	return s, nil
}

// backward holds the backward differentiation formulas of orders 1 to 3: the
// weight of the new slope, and those of the last three scores.
var backward = [3][4]float64{{1, 1}, {2. / 3, 4. / 3, -1. / 3}, {6. / 11, 18. / 11, -9. / 11, 2. / 11}}

// integrate follows the first-order condition
//
//	score′ = rivals · hazard · boldness(worth) / slope
//
// down from the highest efficiency, which breaks even. That direction is stable
// but stiff, and implicit steps never meet the hazard's pole at the top.
func (c *contract) integrate(m *mesh, bidders int, ceiling float64) (s *strategy, err error) {
	top := len(m.bidders) - 1
	s = &strategy{mesh: m, contract: c, rivals: bidders - 1, scores: make([]float64, top+1)}
	var above outcome
	for i := top; i >= 0; i-- {
		var a appraisal
		switch {
		case bidders == 1:
			s.scores[i], a = c.alone(m.bidders[i], ceiling)
		case i == top:
			s.scores[i], err = c.breakEven(m.bidders[i])
			a = c.appraise(s.scores[i], m.bidders[i])
		default:
			order := min(top-i, len(backward))
			formula := &backward[order-1]
			level, guess := numeric.Dot(formula[1:1+order], s.scores[i+1:]), s.scores[i+1]
			if order == 3 {
				guess = 3*(s.scores[i+1]-s.scores[i+2]) + s.scores[i+3]
			}
			s.scores[i], a, err = c.step(m.bidders[i], level, formula[0]*m.step*float64(s.rivals)*m.hazard[i], guess)
		}
		if err != nil {
			return nil, err
		}
		here := outcome{payment: a.payment, score: s.scores[i], worth: a.worth, premium: a.premium}
		if i < top {
			half := (numeric.Power(m.survival[i], bidders) - numeric.Power(m.survival[i+1], bidders)) / 2
			s.add(half, here)
			s.add(half, above)
		}
		above = here
	}
	if bidders > 1 {
		s.regret = s.searchRegret(min(4+top/studyCells, 40))
	}
	return s, nil
}

// step solves score = level − weight·boldness/slope by secants within a bracket.
func (c *contract) step(b bidder, level, weight, guess float64) (float64, appraisal, error) {
	low, high, tolerance := math.Inf(-1), math.Inf(1), 2e-8*c.value
	score := min(max(guess, c.lowest), c.highest)
	var last, lastMiss float64
	for iteration := range 200 {
		a := c.appraise(score, b)
		wanted := max(a.slope, 0) * (level - score) / weight
		miss := b.excess(a.worth, wanted)
		switch {
		case math.IsNaN(miss):
			return 0, a, NotSolved
		case miss <= 0 && a.slope > 0:
			low = score
		case score == c.lowest:
			return 0, a, floorBinds
		default:
			high = score
		}
		rate := (miss - lastMiss) / (score - last)
		if iteration == 0 {
			rate = a.slope * (1 + 1/weight)
			if b.wealth == 0 {
				rate = a.slope * (1 + 1/(weight*(1+b.aversion*max(wanted, 0))))
			}
		}
		next := score - miss/rate
		if high-low < tolerance || iteration > 0 && rate > 0 &&
			math.Abs(miss) < tolerance*min(rate, 10*a.slope*(1+1/weight)) || miss == 0 {
			return score, a, nil
		}
		if !(next > low && next < high) || iteration > 6 && iteration%2 == 1 {
			reach := c.value * 1e-3 * numeric.Power(2, min(iteration, 30))
			next = min(max((low+high)/2, score-reach), score+reach)
		}
		last, lastMiss, score = score, miss, min(max(next, c.lowest), c.highest)
	}
	return 0, appraisal{}, NotSolved
}

// scoreAt interpolates the strategy by cubics.
func (s *strategy) scoreAt(efficiency float64) float64 {
	position := (efficiency - s.bidders[0].efficiency) / s.step
	first := min(max(int(position)-1, 0), len(s.scores)-4)
	t, y := position-float64(first), s.scores[first:first+4]
	score := y[0] + t*(y[1]-y[0]+(t-1)/2*(y[2]-2*y[1]+y[0]+(t-2)/3*(y[3]-3*y[2]+3*y[1]-y[0])))
	return min(max(score, s.contract.lowest), s.contract.highest)
}

// searchRegret returns the largest share of expected utility that one of a few
// efficiencies, with a chance of winning above 0.001, gains by another's score.
// It searches directly, and does not use the first-order condition.
func (s *strategy) searchRegret(tries int) (worst float64) {
	top, contenders := len(s.scores)-1, 0
	for contenders < top && numeric.Power(s.survival[contenders], s.rivals) > 0.001 {
		contenders++
	}
	for try := range tries {
		own := try * (contenders - 1) / (tries - 1)
		b := s.bidders[own]
		utility := func(score, survival float64) float64 {
			return b.gain(s.contract.appraise(score, b).worth) * numeric.Power(survival, s.rivals)
		}
		kept := utility(s.scores[own], s.survival[own])
		best, at := kept, own
		for distance := 2; distance < top; distance *= 2 {
			for _, i := range [2]int{own - distance, own + distance} {
				if i >= 0 && i < top {
					if u := utility(s.scores[i], s.survival[i]); u > best {
						best, at = u, i
					}
				}
			}
		}
		_, nearby := numeric.Maximum(func(efficiency float64) float64 {
			return utility(s.scoreAt(efficiency), dist.Survival(s.efficiency, efficiency))
		}, s.bidders[max(at-2, 0)].efficiency, s.bidders[min(at+2, top)].efficiency, 12)
		if best = max(best, nearby); best > kept {
			worst = max(worst, (best-kept)/math.Abs(best))
		}
	}
	return worst
}
