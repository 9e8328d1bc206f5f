package maths

import (
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

// chanceOf is that of a group's competition and contract type.
func (b *buyer) chanceOf(g group) float64 {
	chance, _ := b.soliciting()
	if g.solicited {
		chance *= distuv.Poisson{Lambda: b.intensity}.Prob(float64(g.offers - 1))
	} else {
		chance = 1 - chance
	}
	allHigh := numeric.Power(1-b.share, g.offers)
	if g.fixedPrice {
		return chance * (1 - allHigh)
	}
	return chance * allHigh
}

// exactSample has a contract for each cell, extent of competition, contract type and pattern of delays. It is counted
// as often as among a hundred million, and has its expected price and adjustment.
func exactSample(t *testing.T, p *Population) *economy {
	t.Helper()
	cells := p.everyCell()
	truth, in := cells.economy(p.theta), &Input{Attributes: p.attributes, Method: cells.Method}
	var counts []float64
	for c, cell := range cells.contracts {
		for kind := range 2 * 40 { // the contract type, and the offers with 0 for a sole source
			g := group{c, max(1, kind/2), kind > 1, kind%2 == 1}
			contract := contracts.Contract{
				Attributes: cell.Attributes, FixedPrice: g.fixedPrice, Solicited: g.solicited, Offers: g.offers, BaseDays: 1,
			}
			var price spread
			truth.eachBuyer(c, func(_ int, density float64, b *buyer) {
				paid := b.initialCost + b.extraCost - b.value
				if g.fixedPrice {
					paid = b.initialCost + rentShare(b.share, g.offers)*b.rent
				}
				price.add(density*b.chanceOf(g), paid, 0)
			})
			contract.BasePrice = price.mean()
			for _, delays := range [][contracts.Kinds]float64{{}, {1, 0, 0}, {0, 0.5, 0}, {0, 0, 2}, {3, 1, 0}} {
				if count := 1e8 * cells.counts[c] * price.weight / 5; count > 1 {
					contract.Delay = delays
					in.Contracts, counts = append(in.Contracts, contract), append(counts, count)
				}
			}
		}
	}
	r := newDesign(in).weighted(counts)
	e := r.economy(p.theta)
	// Step 2 has a logit for soliciting. The true rule gives the true density of the share in each group.
	for at, g := range r.groups {
		e.eachBuyer(g.cell, func(j int, density float64, b *buyer) { e.posterior[at][j] = density * b.chanceOf(g) })
		normalise(e.posterior[at])
	}
	for i := range r.contracts {
		adjustment := e.adjustmentSpread(i)
		r.contracts[i].PriceChange[0] = adjustment.mean()
	}
	r.weights = r.pooledWeights()
	return e
}

// Sampling error hides a bias of a third in the costs at any size that a test can afford. Here there is none.
func TestExactMomentsGiveThePrimitives(t *testing.T) {
	p := populationOf(t, smallSpec)
	truth := exactSample(t, p)
	r := truth.resample
	names, values := p.Truth()
	compare := func(w *economy, tolerance float64, only ...string) {
		found := new(statistics)
		w.addPrimitives(found)
		for i, name := range names[:len(Primitives)] {
			if only == nil || slices.Contains(only, name) {
				check.Relative(t, name, found.of(name), values[i], tolerance)
			}
		}
	}

	// Step 2 is only nearly consistent, because of its logit.
	e := r.newEstimator(nil)
	copy(e.theta, p.theta)
	if err := e.fitJointShares(t.Context()); err != nil {
		t.Fatal(err)
	}
	compare(r.economy(e.theta), 0.02, "low_cost_share", "search_intensity")

	// Steps 3 to 5 start from nothing but the true steps 1 and 2.
	clear(e.theta[r.lowCost.at:])
	prior := e.costPrior(truth.shares)
	d := e.newDescent(prior, e.newCostModel(e.theta, truth.shares).loss)
	var starts [][]float64
	for start := range r.Starts - 1 {
		starts = append(starts, e.dispersed(prior, prior.start, start))
	}
	err := e.descend(t.Context(), d, starts)
	if err = errors.Join(err, e.fitSolicitation(t.Context(), r.economyWith(e.theta, truth.shares))); err != nil {
		t.Fatal(err)
	}
	compare(r.economyWith(e.theta, truth.shares), 0.01)
}
