package maths

import (
	"math"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// mixture is one auction's integral over t = log u where bids may stray, kept for its gradient:
//
//	∫ p(t) Π [(1 − ε) x g(x) + ε h(log x)] dt / Π bid,  x = bid/u,
//
// for the equilibrium's bid density g, and the density h of a stray's logarithm.
type mixture struct {
	strays strayLaw
	// capped keeps strays under the reserve, by dividing h by its mass there.
	capped bool
	quotes []mixedQuote
	panels []mixedPanel
	// lookups holds each quote at the first panel, then at the next.
	lookups []mixedLookup
	total   float64
	span    span
	// lowest is the density of the bid with the lowest score.
	lowest *bidDensity
}

// strayLaw is here because a kernel reads only its own package's types.
type strayLaw sealed.Strays

type mixedQuote struct {
	bid, log float64
	of       *bidDensity
}

// mixedPanel is a Gauss rule's values of t.
type mixedPanel struct {
	from, to float64
	// shrink is 1/u, and term each node's part of the integral.
	t, shrink, term simd.Lanes
	// byT, z and pull are as Law.density gives them. reverseNodes replaces byT by the derivative in t.
	byT, z, pull simd.Lanes
	// height is ε h at its centre, reserve the reserve as a stray's z, and gain the slope there of the log mass.
	height, reserve, gain simd.Lanes
}

// mixedLookup is one bid at a panel's nodes: its place in its table, the two parts of its density with the slope
// of the first in x, and its z and 1/(1 + z²) as a stray. reverseNodes replaces own by the derivative in the table.
type mixedLookup struct{ cell, t, own, slope, stray, z, fall simd.Lanes }

// straysIn returns the law of stray bids in an auction whose game has been solved.
func (e *evaluator) straysIn(a *Auction) sealed.Strays {
	k := a.Types[0]
	_, widening := e.SizeEffects(e.x)
	return sealed.NewStrays(e.StrayCoordinates(e.x), math.Log(e.bids[k].lowest/(1+e.Preferences[k])), widening*a.Size)
}

// quote prepares the mixture for an auction, and returns what to take off the integral's logarithm.
func (e *evaluator) quote(a *Auction, u *Law, p *plan) (sum float64) {
	m, first, logs := &e.mixture, e.Winner(a, a.Bids), p.logs
	m.strays, m.capped = strayLaw(e.straysIn(a)), e.Capped
	m.quotes, m.lowest = m.quotes[:0], &e.bids[a.Types[first]]
	highest := 0.0
	for i, bid := range a.Bids {
		highest = max(highest, bid/e.bids[a.Types[i]].top)
		m.quotes = append(m.quotes, mixedQuote{bid, logs[i], &e.bids[a.Types[i]]})
		sum += logs[i]
	}
	m.span.edge, m.span.cut = logs[first]-math.Log(m.lowest.lowest), math.Log(highest)
	m.span.frame, m.span.anchor = p.frame, m.span.edge
	if p.frame == onPeak {
		m.span.anchor = e.family.Lift(e.x)
	}
	if u.isPoint() {
		return sum
	}
	m.span.from, m.span.to = u.limits(math.Inf(-1), math.Inf(1))
	if u.heavy && !e.Capped && p.frame != onLaw {
		// Stopping at the cut-off would put a cliff where an auction crosses it. So the tail runs on, as a
		// further kind of outlier with the 0.06% of the mass that was cut.
		m.span.from.at -= farTail
		m.span.to.at += farTail
		sum -= logUncut
	}
	return sum
}

// farTail is how far in log u a heavy tail runs on beyond its cut-off.
const farTail = 5

var logUncut = math.Log(sealed.HeavyMass(math.Inf(-1), math.Inf(1)))

func (e *evaluator) integrateMixture(a *Auction, u *Law, p *plan) float64 {
	m, logBids := &e.mixture, e.quote(a, u, p)
	if u.isPoint() {
		if u.log && u.centre > u.ceiling {
			return math.Inf(-1)
		}
		t := u.logOf(u.centre)
		m.panels = append(m.panels[:0], mixedPanel{term: simd.Lanes{1}})
		for l := range simd.Width {
			m.panels[0].t[l], m.panels[0].shrink[l] = t, math.Exp(-t)
		}
		return math.Log(m.weigh()) - logBids
	}
	m.span.place(p)
	return math.Log(m.over(u)) - logBids
}

// over integrates over the panels between the span's ends.
func (m *mixture) over(u *Law) float64 {
	ends := m.span.ends
	m.panels = numeric.Resize(m.panels, len(ends)-1)
	for i := range m.panels {
		m.panels[i].from, m.panels[i].to = ends[i].at, ends[i+1].at
	}
	placeNodes(m, u)
	return m.weigh()
}

func (m *mixture) weigh() float64 {
	var sum simd.Lanes
	m.lookups = numeric.Resize(m.lookups, len(m.panels)*len(m.quotes))
	weighNodes(m, 1/m.strays.Width, &sum)
	m.total = sum.Sum()
	return m.total
}

//simd:kernel
func placeNodesGo(m *mixture, u *Law) {
	for i := range m.panels {
		p := &m.panels[i]
		for l := range simd.Width {
			t := p.from + (p.to-p.from)*panelNodes[l]
			value := simd.Exp(t)
			density, byT, z, pull := u.density(t, value)
			p.t[l], p.shrink[l], p.term[l] = t, 1/value, density*(p.to-p.from)*panelWeights[l]
			p.byT[l], p.z[l], p.pull[l] = byT, z, pull
		}
	}
}

// weighNodesGo multiplies each term by the density of the bids there, and adds it to sum.
//
//simd:kernel
func weighNodesGo(m *mixture, perWidth float64, sum *simd.Lanes) {
	for i := range m.panels {
		p, lookups := &m.panels[i], m.lookups[i*len(m.quotes):]
		for l := range simd.Width {
			term, shrink, centre := p.term[l], p.shrink[l], p.t[l]+m.strays.Centre
			height, reserve, gain := m.strays.Share*perWidth/2, -centre*perWidth, 0.0
			if m.capped {
				root := 1 / math.Sqrt(1+reserve*reserve)
				mass := (1 + reserve*root) / 2
				height, gain = height/mass, root*root*root/(2*mass)
			}
			p.height[l], p.reserve[l], p.gain[l] = height, reserve, gain
			for j := range m.quotes {
				b, found, x := m.quotes[j].of, &lookups[j], m.quotes[j].bid*shrink
				position := simd.Min(simd.Max((x-b.lowest)*b.perBid+margin, 0), b.lastCell)
				cell := math.Floor(position)
				c := &b.cells[int(cell)]
				t, factor := position-cell, (1-m.strays.Share)*x*b.perBid
				own := factor * simd.Max(c[0]+t*(c[1]+t*c[2]), 0)
				z := (m.quotes[j].log - centre) * perWidth
				fall := 1 / (1 + z*z)
				stray := height * fall * math.Sqrt(fall)
				found.cell[l], found.t[l], found.own[l], found.slope[l] = cell, t, own, factor*b.perBid*(c[1]+2*t*c[2])
				found.stray[l], found.z[l], found.fall[l] = stray, z, fall
				term *= own + stray
			}
			p.term[l] = term
			sum[l] += term
		}
	}
}

// mixedSeeds are derivatives in the law's parameters and the strays' centre and log width.
// strays is the expected number of those.
type mixedSeeds struct{ centre, below, above, strays, strayCentre, strayWidth, t simd.Lanes }

//simd:kernel
func reverseNodesGo(m *mixture, u *Law, scale, perWidth float64, seeds *mixedSeeds) {
	for i := range m.panels {
		p, lookups := &m.panels[i], m.lookups[i*len(m.quotes):]
		for l := range simd.Width {
			term, z := p.term[l]*scale, p.z[l]
			byCentre, byT := term*p.pull[l]/u.spread(z), term*p.byT[l]
			seeds.centre[l] += byCentre
			seeds.below[l] += byCentre * simd.Min(z, 0)
			seeds.above[l] += byCentre * simd.Max(z, 0)
			strays, pulls, stretches := 0.0, 0.0, 0.0
			for j := range m.quotes {
				b, found, x := m.quotes[j].of, &lookups[j], m.quotes[j].bid*p.shrink[l]
				by := term / (found.own[l] + found.stray[l])
				stray, byOwn := by*found.stray[l], 0.0
				if found.own[l] > 0 {
					byOwn = by
				}
				pull := 3 * stray * found.z[l] * found.fall[l]
				strays, pulls, stretches = strays+stray, pulls+pull, stretches+pull*found.z[l]
				byT -= byOwn * (found.own[l] + found.slope[l]*x)
				b.byStretch[l] += byOwn * (found.own[l] - found.slope[l]*(b.top-x))
				found.own[l] = byOwn * (1 - m.strays.Share) * x * b.perBid
			}
			byStrayCentre := (pulls + strays*p.gain[l]) * perWidth
			seeds.strays[l] += strays
			seeds.strayCentre[l] += byStrayCentre
			seeds.strayWidth[l] += stretches - strays + strays*p.gain[l]*p.reserve[l]
			seeds.t[l] += byT + byStrayCentre
			p.term[l], p.byT[l] = term, byT+byStrayCentre
		}
	}
}

// reverseMixture seeds the gradient of the last integral's logarithm, times weight.
// It differentiates the quadrature itself, moving nodes and all.
func (e *evaluator) reverseMixture(a *Auction, u *Law, weight float64) {
	m := &e.mixture
	var seeds mixedSeeds
	reverseNodes(m, u, weight/m.total, 1/m.strays.Width, &seeds)
	for j, quote := range m.quotes {
		table := quote.of.seeds
		for i := j; i < len(m.lookups); i += len(m.quotes) {
			found := &m.lookups[i]
			for l, by := range &found.own {
				if by != 0 {
					s, t := &table[int(found.cell[l])], found.t[l]
					s[0], s[1], s[2] = s[0]+by, s[1]+by*t, s[2]+by*t*t
				}
			}
		}
	}
	share, strays := m.strays.Share, seeds.strays.Sum()
	byLevel, byWidening := sealed.Strays(m.strays).AddGradient(e.StrayCoordinates(e.x), sealed.Strays{
		Share:  strays/share - (weight*float64(len(m.quotes))-strays)/(1-share),
		Centre: seeds.strayCentre.Sum(), Width: seeds.strayWidth.Sum() / m.strays.Width,
	}, e.StrayCoordinates(e.grad))
	e.addWideningGradient(byWidening*a.Size, e.grad)
	first := &e.bids[a.Types[0]]
	first.byLowest += byLevel / first.lowest

	by := lawParameters{centre: seeds.t.Sum()}
	if !u.isPoint() {
		by = lawParameters{centre: seeds.centre.Sum(), below: seeds.below.Sum(), above: seeds.above.Sum()}
		by.add(weight, u.byNorm)
		if byAnchor := m.span.reverse(m.panels, &by); m.span.frame == onPeak {
			e.family.AddLiftGradient(e.x, byAnchor, e.grad)
		} else {
			m.lowest.byLowest -= byAnchor / m.lowest.lowest
		}
	}
	e.addLawGradient(e.x, a, u, by, e.grad)
}

// drawFor returns the chance that a bid follows the equilibrium, and a u given that it does: the one at which
// a share of that chance is reached. The u is NaN if the bid cannot.
func (m *mixture) drawFor(bid int, share float64) (follows, u float64) {
	weight := func(i, l int) float64 {
		found := &m.lookups[i*len(m.quotes)+bid]
		return m.panels[i].term[l] * found.own[l] / (found.own[l] + found.stray[l])
	}
	for i := range m.panels {
		for l := range simd.Width {
			follows += weight(i, l)
		}
	}
	level := share * follows
	for i := range m.panels {
		for l := range simd.Width {
			level -= weight(i, l)
			if level < 0 {
				return follows / m.total, 1 / m.panels[i].shrink[l]
			}
		}
	}
	return 0, math.NaN()
}

// withinCutOff returns the share of the last integral that lies within a heavy law's range.
func (m *mixture) withinCutOff(u *Law) (share float64) {
	from, to := u.limits(math.Inf(-1), math.Inf(1))
	for i := range m.panels {
		for l, t := range &m.panels[i].t {
			if t >= from.at && t <= to.at && m.total > 0 {
				share += m.panels[i].term[l] / m.total
			}
		}
	}
	return min(share, 1)
}
