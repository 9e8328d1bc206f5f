package exact

import (
	"math"
	"sort"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// The common factor's z is standard normal or, with a chance that is learned, first price's Student t with four
// degrees of freedom, narrowed to match the normal's middle. Its density is lowered so that it ends at zero.
const (
	heavyWidth = 0.85
	factorEnd  = heavyWidth * sealed.HeavyReach
	// heavyFloor is sealed.HeavyDensity at its cut-off.
	heavyFloor = 1.0879220e-4
)

// factorDensities returns the densities of z's two parts, and their slopes.
func factorDensities(z float64) (light, heavy, lightSlope, heavySlope float64) {
	light = simd.Exp(-simd.Min(z*z, 200)/2) * (1 / (math.Sqrt2 * math.SqrtPi))
	inverse := 4 / (4 + z*z*(1/(heavyWidth*heavyWidth)))
	heavy = 0.375 / heavyWidth * inverse * inverse * math.Sqrt(inverse)
	heavySlope = -1.25 / (heavyWidth * heavyWidth) * z * inverse * heavy
	heavy -= heavyFloor / heavyWidth
	if heavy < 0 {
		heavy, heavySlope = 0, 0
	}
	return light, heavy, -z * light, heavySlope
}

// factorNodes are the values of z at which a project's games are solved. Chances are linear between them, and
// level beyond, so the likelihood is that of a game in which z is rounded at random to a neighbouring node.
type factorNodes struct {
	at []float64
	// light and heavy hold the mass that each node gets of z's two parts.
	light, heavy []float64
}

// With potential rivals every node has an auction to solve, so two projects share the lanes.
var (
	observedNodes  = newFactorNodes(-3.6, -2, -1.1, -0.35, 0.35, 1.1, 2, 3.6)
	potentialNodes = newFactorNodes(-2.6, -0.65, 0.65, 2.6)
)

func newFactorNodes(at ...float64) *factorNodes {
	const step = 0.005
	n := &factorNodes{at, make([]float64, len(at)), make([]float64, len(at))}
	for z := step/2 - factorEnd; z < factorEnd; z += step {
		light, heavy, _, _ := factorDensities(z)
		i := min(max(sort.SearchFloat64s(at, z), 1), len(at)-1)
		share := min(max((z-at[i-1])/(at[i]-at[i-1]), 0), 1)
		numeric.AddScaled(n.light[i-1:i+1], step*light, []float64{1 - share, share})
		numeric.AddScaled(n.heavy[i-1:i+1], step*heavy, []float64{1 - share, share})
	}
	return n
}

func (n *factorNodes) mass(i int, heavyShare float64) float64 {
	return (1-heavyShare)*n.light[i] + heavyShare*n.heavy[i]
}

// factor is one project's law: log size = centre + spread·z.
type factor struct{ centre, spread, heavyShare float64 }

// quadrature sums one project's integrand over the lattice of log sizes. Node j has the log size −(start + j) steps,
// so that each bid reads its table in a row.
type quadrature struct {
	start int
	// z is firstZ − j·zStep.
	firstZ, zStep, heavyShare float64
	// The chance of the project's lineup is lowest at the lowest z, and goes on along segments.
	lowest   float64
	segments []segment
	quotes   []quote
	panels   []panel
	sum      lanes

	// byStretch is the derivative in the log of a factor that multiplies every z.
	byLowest, byZ, byStretch, byHeavyShare lanes
}

type segment struct {
	from, width, slope float64
	bySlope            lanes
}

// quote is one bid's rows of its group's table and of the strays', and of the former's seeds.
type quote struct{ own, stray, seeds []lanes }

// panel is eight nodes. term is the product of the factor's density, the chance and the bids' density.
type panel struct{ z, factor, factorSlope, byHeavyShare, chance, bids, term lanes }

var laneIndex = lanes{0, 1, 2, 3, 4, 5, 6, 7}

// leastDensity guards against a table that rounding has left below zero.
const leastDensity = 1e-12

// window returns the nodes, as negated steps of log size, at which the middle bid is one that the equilibrium
// gives, with those at which z is ordinary. Elsewhere most bids would be strays and z rare at once.
func (p *project) window(u factor, step float64, tables *[2]*bidTable) (from, to int) {
	first, last, count := math.MaxInt, 0, len(p.sorted)
	for k, t := range tables {
		if p.entrants[k] > 0 {
			first, last = min(first, t.first-t.reach), max(last, t.last)
		}
	}
	ordinary := 2.0
	if count == 1 {
		ordinary = 6
	}
	from, to = first-p.sorted[count/2]-2, last-tables[0].reach-p.sorted[(count-1)/2]+2
	return min(from, u.node(ordinary, step)), max(to, u.node(-ordinary, step))
}

func (u factor) node(z, step float64) int { return int(math.Floor(-(u.centre + u.spread*z) / step)) }

// integrate returns the integral of the density of a project's log bids, given the chance of its lineup at the
// nodes, over z from low to high.
func (q *quadrature) integrate(
	p *project, u factor, step float64, tables *[2]*bidTable, strays *lattice, nodes, chances []float64, low,
	high float64,
) float64 {
	from, to := p.window(u, step, tables)
	from = max(from, u.node(high, step), -strays.reach-p.sorted[0])
	to = min(to, u.node(low, step)+1, strays.reach-p.sorted[len(p.sorted)-1])
	q.panels, q.quotes, q.segments = numeric.Resize(q.panels, simd.Blocks(max(0, to-from+1))), q.quotes[:0],
		q.segments[:0]
	q.start, q.zStep, q.heavyShare, q.lowest = from, step/u.spread, u.heavyShare, chances[0]
	q.firstZ, q.sum = -(float64(from)*step+u.centre)/u.spread, lanes{}
	if len(q.panels) == 0 {
		return 0
	}
	for i, z := range nodes[1:] {
		width := z - nodes[i]
		q.segments = append(q.segments, segment{from: nodes[i], width: width, slope: (chances[i+1] - chances[i]) / width})
	}
	for k, t := range tables {
		for _, bid := range p.steps[k] {
			at, count := t.reach+bid+from, len(q.panels)
			q.quotes = append(q.quotes, quote{
				simd.View(t.values, at, count), simd.View(strays.values, at, count), simd.View(t.seeds, at, count),
			})
			t.from, t.to = min(t.from, at), max(t.to, at+count*simd.Width)
		}
	}
	weighPanels(q)
	return q.sum.Sum() * q.zStep
}

//simd:kernel
func weighPanelsGo(q *quadrature) {
	for l := range simd.Width {
		index := laneIndex[l]
		for i := range q.panels {
			p, z := &q.panels[i], q.firstZ-index*q.zStep
			light, heavy, lightSlope, heavySlope := factorDensities(z)
			chance, bids := q.lowest, 1.0
			for j := range q.segments {
				s := &q.segments[j]
				chance += s.slope * simd.Min(simd.Max(z-s.from, 0), s.width)
			}
			for j := range q.quotes {
				bids *= simd.Max(q.quotes[j].own[i][l]+q.quotes[j].stray[i][l], leastDensity)
			}
			density := light + q.heavyShare*(heavy-light)
			p.z[l], p.factor[l], p.factorSlope[l] = z, density, lightSlope+q.heavyShare*(heavySlope-lightSlope)
			p.byHeavyShare[l], p.chance[l], p.bids[l], p.term[l] = heavy-light, chance, bids, density*simd.Max(chance, 0)*bids
			q.sum[l] += p.term[l]
			index += simd.Width
		}
	}
}

// reverse seeds the tables with by times the last integral's derivatives, and adds those in the chances and the law.
func (q *quadrature) reverse(by float64, u factor, byChances []float64, byFactor *factor) {
	if len(q.panels) == 0 {
		return
	}
	by *= q.zStep
	reversePanels(q, by)
	byChances[0] += q.byLowest.Sum()
	for i := range q.segments {
		byRise := q.segments[i].bySlope.Sum() / q.segments[i].width
		byChances[i] -= byRise
		byChances[i+1] += byRise
	}
	byFactor.centre -= q.byZ.Sum() / u.spread
	byFactor.spread -= (q.byStretch.Sum() + by*q.sum.Sum()) / u.spread
	byFactor.heavyShare += q.byHeavyShare.Sum()
}

//simd:kernel
func reversePanelsGo(q *quadrature, by float64) {
	for l := range simd.Width {
		var byLowest, byZ, byStretch, byHeavyShare float64
		for i := range q.panels {
			p := &q.panels[i]
			z, bids := p.z[l], by*p.bids[l]
			byChance, slope := bids*p.factor[l], 0.0
			for j := range q.segments {
				s := &q.segments[j]
				along := simd.Min(simd.Max(z-s.from, 0), s.width)
				s.bySlope[l] += byChance * along
				if along == z-s.from {
					slope = s.slope
				}
			}
			here := bids*p.chance[l]*p.factorSlope[l] + byChance*slope
			byLowest, byZ, byStretch = byLowest+byChance, byZ+here, byStretch+here*z
			byHeavyShare += bids * p.chance[l] * p.byHeavyShare[l]
		}
		q.byLowest[l], q.byZ[l], q.byStretch[l], q.byHeavyShare[l] = byLowest, byZ, byStretch, byHeavyShare
	}
	// Two bids' rows may overlap, so one is finished before the next.
	for j := range q.quotes {
		bid := &q.quotes[j]
		for i := range q.panels {
			for l := range simd.Width {
				bid.seeds[i][l] += by * q.panels[i].term[l] / simd.Max(bid.own[i][l]+bid.stray[i][l], leastDensity)
			}
		}
	}
}

// draw returns the node at which the terms add up to a share of their sum, which is a draw given the bids.
func (q *quadrature) draw(share float64) (panel, lane int) {
	left := share * q.sum.Sum()
	for i := range q.panels {
		for l, term := range &q.panels[i].term {
			if term > 0 {
				panel, lane, left = i, l, left-term
			}
			if left < 0 {
				return panel, lane
			}
		}
	}
	return panel, lane
}
