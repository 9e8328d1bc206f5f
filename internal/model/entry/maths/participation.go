package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Pair holds a number for each of the two groups.
type Pair = [2]float64

// Counts holds a number of firms for each.
type Counts = [2]int

// EntryCost is a group's distribution of the cost of preparing a bid.
type EntryCost interface {
	// Below returns the chance of a cost below d, and the density at d.
	Below(d float64) (chance, density float64)
}

// Game is the first stage: each potential bidder enters if its entry cost is
// below the profit that it expects. It serves one goroutine.
type Game struct {
	Potential Counts
	// An entrant earns size times its place in profits, and lone as well if
	// nobody else enters. It is paid subsidy in any case.
	Profits       *ByEntrants[Pair]
	Size          float64
	lone, Subsidy Pair
	Cost          [2]EntryCost

	odds [2]turnout
}

// turnout holds the binomial chances of each number of entrants, among all of a
// group and among all but one, with their derivatives in the entry probability.
type turnout struct{ all, allSlope, others, othersSlope, fewer []float64 }

func (t *turnout) set(firms int, p float64) {
	t.all, t.allSlope = numeric.Resize(t.all, firms+1), numeric.Resize(t.allSlope, firms+1)
	t.others, t.othersSlope = numeric.Resize(t.others, firms), numeric.Resize(t.othersSlope, firms)
	switch firms {
	case 0:
		t.all[0], t.allSlope[0] = 1, 0
		return
	case 1:
		t.others[0], t.othersSlope[0] = 1, 0
	default:
		t.fewer = numeric.Binomial(t.fewer, firms-2, p)
		addFirm(t.others, t.othersSlope, t.fewer, p)
	}
	addFirm(t.all, t.allSlope, t.others, p)
}

// addFirm turns the chances for some firms into those for one more.
func addFirm(chances, slopes, from []float64, p float64) {
	firms, before := float64(len(from)), 0.0
	for i, chance := range from {
		chances[i], slopes[i], before = chance+p*(before-chance), firms*(before-chance), chance
	}
	chances[len(from)], slopes[len(from)] = p*before, firms*before
}

func (g *Game) setOdds(p Pair) {
	g.odds[0].set(g.Potential[0], p[0])
	g.odds[1].set(g.Potential[1], p[1])
}

// EachTurnout visits every number of entrants, with its chance under p.
func (g *Game) EachTurnout(p Pair, visit func(n Counts, chance float64)) {
	g.setOdds(p)
	for i, first := range g.odds[0].all {
		for j, second := range g.odds[1].all {
			visit(Counts{i, j}, first*second)
		}
	}
}

// Thresholds returns what an entrant of each group expects when the others enter
// with probabilities p, and the derivatives in p.
func (g *Game) Thresholds(p Pair) (value Pair, slope [2]Pair) {
	g.setOdds(p)
	for k := range value {
		if g.Potential[k] == 0 {
			continue
		}
		rows, rowSlopes, columns, columnSlopes := g.odds[0].others, g.odds[0].othersSlope, g.odds[1].all, g.odds[1].allSlope
		if k == 1 {
			rows, rowSlopes, columns, columnSlopes = g.odds[0].all, g.odds[0].allSlope, g.odds[1].others,
				g.odds[1].othersSlope
		}
		var total, byFirst, bySecond float64
		columnSlopes = columnSlopes[:len(columns)]
		for i, chance := range rows {
			var sum, sumSlope float64
			profits := g.Profits.Cells[g.Profits.index(Counts{i + 1 - k, k}):][:len(columns)]
			for j, column := range columns {
				profit := profits[j][k&1]
				sum, sumSlope = sum+column*profit, sumSlope+columnSlopes[j]*profit
			}
			total, byFirst, bySecond = total+chance*sum, byFirst+rowSlopes[i]*sum, bySecond+chance*sumSlope
		}
		value[k] = g.Size*total + g.lone[k]*rows[0]*columns[0] + g.Subsidy[k]
		slope[k] = Pair{g.Size*byFirst + g.lone[k]*rowSlopes[0]*columns[0], g.Size*bySecond +
			g.lone[k]*rows[0]*columnSlopes[0]}
	}
	return value, slope
}

// excess returns p less the share of each group that would enter given p, and its Jacobian.
func (g *Game) excess(p Pair) (excess Pair, jacobian [2]Pair) {
	value, slope := g.Thresholds(p)
	for k := range excess {
		if g.Potential[k] > 0 {
			chance, density := g.Cost[k].Below(value[k])
			excess[k], jacobian[k] = -chance, Pair{-density * slope[k][0], -density * slope[k][1]}
		}
		excess[k] += p[k]
		jacobian[k][k]++
	}
	return excess, jacobian
}

func determinant(m [2]Pair) float64 { return m[0][0]*m[1][1] - m[0][1]*m[1][0] }

// Distance returns the larger of the groups' differences.
func Distance(a, b Pair) float64 { return max(math.Abs(a[0]-b[0]), math.Abs(a[1]-b[1])) }

// settle runs a damped Newton method from p. It ends with a step shorter than
// lastStep, which leaves an error of about its square.
func (g *Game) settle(p Pair, lastStep float64) (_ Pair, settled bool) {
	excess, jacobian := g.excess(p)
	for range 40 {
		det := determinant(jacobian)
		step := Pair{(jacobian[1][1]*excess[0] - jacobian[0][1]*excess[1]) / det,
			(jacobian[0][0]*excess[1] - jacobian[1][0]*excess[0]) / det}
		along := func(length float64) Pair {
			return Pair{min(max(p[0]-length*step[0], 0), 1), min(max(p[1]-length*step[1], 0), 1)}
		}
		if Distance(step, Pair{}) < lastStep {
			return along(1), true
		}
		before := excess[0]*excess[0] + excess[1]*excess[1]
		for length := 1.0; ; length /= 2 {
			if length < 1e-3 || math.IsNaN(step[0]+step[1]) {
				return p, false
			}
			next := along(length)
			if excess, jacobian = g.excess(next); excess[0]*excess[0]+excess[1]*excess[1] < (1-length/4)*before {
				p = next
				break
			}
		}
	}
	return p, false
}

// Response returns the entry probability at which group k is at rest, given the other group's.
func (g *Game) Response(k int, other float64) float64 {
	excess := func(own float64) float64 {
		p := Pair{other, other}
		p[k] = own
		value, _ := g.excess(p)
		return value[k]
	}
	low, high := excess(0), excess(1)
	switch {
	case low >= 0:
		return 0
	case high <= 0:
		return 1
	}
	return numeric.Root(excess, 0, 1, low, high, 1e-10)
}

// BoundedCost is an entry cost from one of the spec files' families.
type BoundedCost struct{ dist.Distribution }

// Below implements EntryCost.
func (b BoundedCost) Below(d float64) (chance, density float64) {
	if low, high := b.Support(); d <= low || d >= high {
		return 1 - dist.Survival(b, d), 0
	}
	survival, density, _ := b.At(d)
	return 1 - survival, density
}
