package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

//go:generate go run ../../../num/simd/vectorize

var panelNodes, panelWeights = gaussLanes()

func gaussLanes() (nodes, weights simd.Lanes) {
	t, w := numeric.Gauss(simd.Width)
	return simd.Lanes(t), simd.Lanes(w)
}

// quadrature is one auction's integral over u, kept for its gradient.
type quadrature struct {
	panels []panel
	quotes []quote
	// lookups holds each quote at the first panel, then at the next.
	lookups  []lookup
	from, to limit
	// lowest is the density whose lowest bid bounds u from above.
	lowest *bidDensity
}

// panel is a Gauss rule's values of u.
type panel struct {
	// share is their place between the limits, shrink is 1/u, and term their part of the integral.
	share, shrink, term simd.Lanes
	// byT, z and pull are as Law.density gives them.
	byT, z, pull simd.Lanes
}

// quote is a bid with the density of its type.
type quote struct {
	bid float64
	of  *bidDensity
}

// lookup is one bid's density at a panel's values of u, and its slope, per cell.
// reversePanels replaces the density by the derivative in it.
type lookup struct{ cell, t, density, slope simd.Lanes }

// integrate returns the log density of an auction's bids in the model, with u
// integrated out by that many Gauss panels over the values that the bids allow.
func (e *evaluator) integrate(a *Auction, u *Law, panels int) float64 {
	q := &e.quadrature
	q.panels, q.quotes = q.panels[:0], q.quotes[:0]
	least, most := 0.0, math.Inf(1)
	for i, bid := range a.Bids {
		b := &e.bids[a.Types[i]]
		q.quotes, least = append(q.quotes, quote{bid, b}), simd.Max(least, bid/b.top)
		if bound := bid / b.lowest; bound < most {
			most, q.lowest = bound, b
		}
	}
	if u.isPoint() {
		value := math.Exp(u.logOf(u.centre))
		if value < least || value > most || u.log && u.centre > u.ceiling {
			return math.Inf(-1)
		}
		q.panels = append(q.panels, panel{shrink: simd.Lanes{1 / value}, term: simd.Lanes{1}})
	} else {
		q.from, q.to = u.limits(math.Log(least), math.Log(most))
		if !(q.to.at > q.from.at) {
			return math.Inf(-1)
		}
		q.panels = numeric.Resize(q.panels, panels)
		placePanels(q, u, 1/float64(panels))
	}
	var sum simd.Lanes
	q.lookups = numeric.Resize(q.lookups, len(q.panels)*len(q.quotes))
	weighPanels(q, &sum)
	return math.Log(sum.Sum())
}

//simd:kernel
func placePanelsGo(q *quadrature, u *Law, width float64) {
	length, index := q.to.at-q.from.at, 0.0
	for i := range q.panels {
		p := &q.panels[i]
		for l := range simd.Width {
			share := (index + panelNodes[l]) * width
			t := q.from.at + length*share
			value := simd.Exp(t)
			density, byT, z, pull := u.density(t, value)
			p.share[l], p.shrink[l], p.term[l] = share, 1/value, density*length*width*panelWeights[l]
			p.byT[l], p.z[l], p.pull[l] = byT, z, pull
		}
		index++
	}
}

// weighPanelsGo multiplies each term by the density of the bids there, and adds it to sum.
//
//simd:kernel
func weighPanelsGo(q *quadrature, sum *simd.Lanes) {
	for i := range q.panels {
		p, lookups := &q.panels[i], q.lookups[i*len(q.quotes):]
		for l := range simd.Width {
			term, shrink := p.term[l], p.shrink[l]
			for j := range q.quotes {
				b, found := q.quotes[j].of, &lookups[j]
				cell, t := b.locate(q.quotes[j].bid * shrink)
				c := &b.cells[int(cell)]
				density := simd.Max(c[0]+t*(c[1]+t*c[2]), 0)
				found.cell[l], found.t[l], found.density[l], found.slope[l] = cell, t, density, c[1]+2*t*c[2]
				term *= density * b.perBid * shrink
			}
			p.term[l] = term
			sum[l] += term
		}
	}
}

// panelSeeds are derivatives in the law's parameters and in the limits.
type panelSeeds struct{ centre, below, above, from, to simd.Lanes }

// reverseAuction seeds the gradient of the last integral's logarithm, times
// weight. It differentiates the quadrature itself, moving nodes and all.
func (e *evaluator) reverseAuction(a *Auction, u *Law, logIntegral, weight float64) {
	q := &e.quadrature
	var seeds panelSeeds
	reversePanels(q, u, weight*math.Exp(-logIntegral), &seeds)
	for j, quote := range q.quotes {
		b := quote.of
		b.byLowest += weight / (b.top - b.lowest)
		for i := j; i < len(q.lookups); i += len(q.quotes) {
			found := &q.lookups[i]
			for l, byDensity := range &found.density {
				s, t := &b.seeds[int(found.cell[l])], found.t[l]
				s[0], s[1], s[2] = s[0]+byDensity, s[1]+byDensity*t, s[2]+byDensity*t*t
			}
		}
	}
	byLength := weight / (q.to.at - q.from.at)
	byFrom, byTo := seeds.from.Sum()-byLength, seeds.to.Sum()+byLength
	q.lowest.byLowest -= (byFrom*q.from.byLowest + byTo*q.to.byLowest) / q.lowest.lowest
	by := lawParameters{centre: seeds.centre.Sum(), below: seeds.below.Sum(), above: seeds.above.Sum()}
	by.add(byFrom, q.from.by)
	by.add(byTo, q.to.by)
	by.add(weight, u.byNorm)
	e.addLawGradient(e.x, a, u, by, e.grad)
}

//simd:kernel
func reversePanelsGo(q *quadrature, u *Law, scale float64, seeds *panelSeeds) {
	for i := range q.panels {
		p, lookups := &q.panels[i], q.lookups[i*len(q.quotes):]
		for l := range simd.Width {
			term, z := p.term[l]*scale, p.z[l]
			byCentre, byT := term*p.pull[l]/u.spread(z), term*p.byT[l]
			seeds.centre[l] += byCentre
			seeds.below[l] += byCentre * simd.Min(z, 0)
			seeds.above[l] += byCentre * simd.Max(z, 0)
			for j := range q.quotes {
				b, found, at := q.quotes[j].of, &lookups[j], q.quotes[j].bid*p.shrink[l]
				byDensity := 0.0
				if term >= 1e-12 {
					byDensity = term / found.density[l]
				}
				byBid := byDensity * found.slope[l] * b.perBid
				found.density[l], byT = byDensity, byT-term-byBid*at
				b.byStretch[l] -= byBid * (b.top - at)
			}
			seeds.from[l] += byT * (1 - p.share[l])
			seeds.to[l] += byT * p.share[l]
		}
	}
}

// draw returns the u at which the terms add up to level, which is a draw of u
// given the bids. It is NaN if the model cannot give them.
func (q *quadrature) draw(level float64) float64 {
	for i := range q.panels {
		for l, term := range &q.panels[i].term {
			if level -= term; level < 0 {
				return 1 / q.panels[i].shrink[l]
			}
		}
	}
	return math.NaN()
}
