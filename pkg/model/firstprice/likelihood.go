package firstprice

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/dist"
	"github.com/lowbid-project/lowbid/internal/numeric"
)

const (
	// bidCells is the number of cells of a bid density at resolution 1.
	bidCells  = 96
	panelSize = 8
)

var panelNodes, panelWeights = numeric.Gauss(panelSize)

// evaluator computes log likelihoods and their gradients. It serves one goroutine.
type evaluator struct {
	*primitives
	bids []bidDensity

	// nodes and lookups record the last auction's integral, for its gradient.
	nodes    []node
	lookups  []lookup
	from, to limit
	// lowestType is the type whose lowest bid bounds u from above.
	lowestType int

	grad           []float64
	seeds          []dist.LegendreSeeds
	byRate, byRisk []float64
	byCosts        [][]float64
	byLowestBids   []float64
}

// node is one value of u in an auction's integral.
type node struct {
	// share is its place between the limits, shrink is 1/u, and term its part of the integral.
	share, shrink, term float64
	// byT and z are as law.density gives them.
	byT, z float64
}

// lookup is one bid's density at one node, per cell.
type lookup struct {
	cell       int
	t, density float64
}

func newEvaluator(l *layout) *evaluator {
	types := len(l.Types)
	return &evaluator{
		primitives: newPrimitives(l), bids: make([]bidDensity, types), seeds: make([]dist.LegendreSeeds, types),
		byRate: make([]float64, types), byRisk: make([]float64, types),
		byCosts: make([][]float64, types), byLowestBids: make([]float64, types),
	}
}

// solve tabulates the bid densities of the game that field has set.
func (e *evaluator) solve(starts *atlas) error {
	solution, err := e.solveNear(starts.near(e.primitives))
	if err != nil {
		return fmt.Errorf("bidders %v of types %v: %w", e.lineup(), e.Types, err)
	}
	for k, t := range e.game.Types {
		if b := &e.bids[k]; t.Bidders > 0 {
			b.resize(bidCells * e.Resolution)
			top := e.topBid(k)
			e.solver.Tabulate(k, top, b.costs)
			b.build(&e.costs[k], solution.LowestBid(k), top)
		}
	}
	return nil
}

func (e *evaluator) lineup() (lineup []int) {
	for _, t := range e.game.Types {
		lineup = append(lineup, t.Bidders)
	}
	return lineup
}

// integrate returns the log density of an auction's bids in the model, with u
// integrated out by that many Gauss panels over the values that the bids allow.
func (e *evaluator) integrate(a *auction, u *law, panels int) float64 {
	e.nodes = e.nodes[:0]
	least, most := 0.0, math.Inf(1)
	for i, bid := range a.Bids {
		b := &e.bids[a.Types[i]]
		least = max(least, bid/b.top)
		if bound := bid / b.lowest; bound < most {
			most, e.lowestType = bound, a.Types[i]
		}
	}
	if u.isPoint() {
		value := math.Exp(u.logOf(u.centre))
		if value < least || value > most || u.log && u.centre > u.ceiling {
			return math.Inf(-1)
		}
		e.nodes = append(e.nodes, node{shrink: 1 / value, term: 1})
		return math.Log(e.weigh(a))
	}
	e.from, e.to = u.limits(math.Log(least), math.Log(most))
	length := e.to.at - e.from.at
	if !(length > 0) {
		return math.Inf(-1)
	}
	// Every panel has the same ratios between its values of u.
	var ratios [panelSize]float64
	width := length / float64(panels)
	for q, t := range panelNodes {
		ratios[q] = math.Exp(width * t)
	}
	start, growth := math.Exp(e.from.at), math.Exp(width)
	for panel := range panels {
		for q, t := range panelNodes {
			n := node{share: (float64(panel) + t) / float64(panels), shrink: 1 / (start * ratios[q])}
			n.term, n.byT, n.z = u.density(e.from.at+length*n.share, start*ratios[q])
			n.term *= width * panelWeights[q]
			e.nodes = append(e.nodes, n)
		}
		start *= growth
	}
	return math.Log(e.weigh(a))
}

// weigh multiplies each node's term by the density of the bids there, and returns the sum.
func (e *evaluator) weigh(a *auction) (sum float64) {
	nodes := e.nodes
	e.lookups = numeric.Resize(e.lookups, len(nodes)*len(a.Bids))
	for i, bid := range a.Bids {
		b, lookups := &e.bids[a.Types[i]], e.lookups[i*len(nodes):][:len(nodes)]
		for q := range nodes {
			n := &nodes[q]
			cell, t := b.locate(bid * n.shrink)
			c := &b.cells[cell]
			density := c[0] + t*(c[1]+t*c[2])
			if density < 0 {
				density = 0
			}
			lookups[q] = lookup{cell, t, density}
			n.term *= density * b.perBid * n.shrink
		}
	}
	for q := range nodes {
		sum += nodes[q].term
	}
	return sum
}

// mix adds the chance of an outlier to the model's log density, and returns the
// result and the probability that the auction follows the model.
func (e *evaluator) mix(a *auction, own float64) (logDensity, follows float64) {
	if e.Outliers == 0 {
		return own, 1
	}
	higher := max(own, a.Wide)
	model, wide := (1-e.Outliers)*math.Exp(own-higher), e.Outliers*math.Exp(a.Wide-higher)
	return higher + math.Log(model+wide), model / (model + wide)
}

// reverseAuction seeds the gradient of the last integral's logarithm, times
// weight. It differentiates the quadrature itself, moving nodes and all.
func (e *evaluator) reverseAuction(a *auction, u *law, logIntegral, weight float64) {
	nodes, scale := e.nodes, weight*math.Exp(-logIntegral)
	var by lawParameters
	for q := range nodes {
		n := &nodes[q]
		n.term *= scale
		n.byT = n.term * (n.byT - float64(len(a.Bids)))
		u.addScore(&by, n.z, n.term)
	}
	for i, bid := range a.Bids {
		b, lookups := &e.bids[a.Types[i]], e.lookups[i*len(nodes):][:len(nodes)]
		byLowest := 0.0
		for q := range nodes {
			n, l := &nodes[q], &lookups[q]
			if n.term < 1e-12 {
				continue
			}
			byDensity, c, s := n.term/l.density, &b.cells[l.cell], &b.seeds[l.cell]
			s[0] += byDensity
			s[1] += byDensity * l.t
			s[2] += byDensity * l.t * l.t
			byBid, at := byDensity*(c[1]+2*l.t*c[2])*b.perBid, bid*n.shrink
			n.byT -= byBid * at
			byLowest -= byBid * (b.top - at)
		}
		b.byLowest += (byLowest + weight) / (b.top - b.lowest)
	}
	byTo := weight / (e.to.at - e.from.at)
	byFrom := -byTo
	for _, n := range nodes {
		byFrom, byTo = byFrom+n.byT*(1-n.share), byTo+n.byT*n.share
	}
	lowest := &e.bids[e.lowestType]
	lowest.byLowest -= (byFrom*e.from.byLowest + byTo*e.to.byLowest) / lowest.lowest
	by.add(byFrom, e.from.by)
	by.add(byTo, e.to.by)
	by.add(weight, u.byNorm)
	e.addLawGradient(e.x, a.Scaling, u, by, e.grad)
}

// reverseGame passes the seeds of the bid densities through the equilibrium.
func (e *evaluator) reverseGame(shaping []float64) error {
	clear(e.byRate)
	for k, t := range e.game.Types {
		e.byCosts[k], e.byLowestBids[k] = nil, 0
		if b := &e.bids[k]; t.Bidders > 0 {
			b.reverse(func(cost, bySurvival float64) { e.Distribution(k, cost, bySurvival, 0) })
			e.byCosts[k], e.byLowestBids[k] = b.byCosts, b.byLowest
		}
	}
	if err := e.solver.Gradient(e.byCosts, e.byLowestBids, e); err != nil {
		return err
	}
	for k, byRate := range e.byRate {
		numeric.AddScaled(e.rates(e.grad, k), byRate, shaping)
	}
	return nil
}

// RiskAversion implements equilibrium.Sensitivity.
func (e *evaluator) RiskAversion(k int, derivative float64) {
	e.byRisk[k] += derivative
}

// Distribution implements equilibrium.Sensitivity.
func (e *evaluator) Distribution(k int, cost, bySurvival, byDensity float64) {
	e.byRate[k] += e.costs[k].Seed(&e.seeds[k], cost, bySurvival, byDensity, len(e.Shaping) > 0)
}

// logLikelihood returns the log likelihood of some groups, and adds its gradient
// to grad unless that is nil.
func (e *evaluator) logLikelihood(parts []part, x, grad []float64) (sum float64, _ error) {
	if !e.moveTo(x) {
		return math.Inf(-1), nil
	}
	if e.grad = grad; grad != nil {
		clear(e.seeds)
		clear(e.byRisk)
	}
	u := e.lawOf(x, nil)
	for _, p := range parts {
		if !e.field(p.lineup, p.shaping) {
			return math.Inf(-1), nil
		}
		if err := e.solve(p.starts); err != nil {
			return 0, err
		}
		for i, index := range p.auctions {
			a := &e.Auctions[index]
			if len(a.Scaling) > 0 {
				u = e.lawOf(x, a.Scaling)
			}
			own := e.integrate(a, &u, p.panels[i])
			logDensity, follows := e.mix(a, own)
			if sum += logDensity; !(sum > math.Inf(-1) && sum < math.Inf(1)) {
				return math.Inf(-1), nil
			}
			if grad != nil && follows > 1e-12 && own > -700 {
				e.reverseAuction(a, &u, own, follows)
			}
		}
		if grad != nil {
			if err := e.reverseGame(p.shaping); err != nil {
				return 0, err
			}
		}
	}
	for k := 0; grad != nil && k < len(e.bases); k++ {
		e.bases[k].AddGradient(&e.seeds[k], e.psi(grad, k))
		if i := e.riskIndex(k); i >= 0 {
			grad[i] += e.byRisk[k] * maxRiskAversion * dist.NormalDensity(x[i])
		}
	}
	return sum, nil
}
