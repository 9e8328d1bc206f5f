package maths

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

var entrySpec = strings.Replace(smallSpec, "price_noise", "entry_cost_share = 0.002\nprice_noise", 1)

func TestGradientsMatchDifferences(t *testing.T) {
	in, theta := simulated(t, entrySpec, 600, 1)
	compare := func(r *resample, theta []float64, free span, f objective, tolerance float64) {
		value := func(at int, step float64) *loss {
			l, moved := newLoss(free), slices.Clone(theta)
			moved[at] += step
			f(moved, l)
			return l
		}
		for i, slope := range value(0, 0).gradient {
			const step = 1e-5
			want := (value(free.at+i, step).value - value(free.at+i, -step).value) / (2 * step)
			check.Absolute(t, "the slope by "+r.names[free.at+i], slope, want, tolerance*(1+math.Abs(want)))
		}
	}
	r := newDesign(in).resample(nil)
	copy(r.solicits.own(theta), []float64{0.3, 0.5})
	compare(r, theta, span{r.alpha.at, r.solicits.end}, r.jointLoss(), 1e-5)
	compare(r, theta, span{r.lowCost.at, r.highNoChange.end}, r.newCostModel(theta, r.shares(theta)).loss, 1e-3)
	f, _ := r.economy(theta).solicitationLoss()
	theta[r.solicitation.at] = 1
	compare(r, theta, r.solicitation.span, f, 1e-5)

	in.Method.ShareModel = ByOffers
	r = newDesign(in).resample(nil)
	for offers, o := range r.offerGroups {
		compare(r, slices.Repeat([]float64{0.7}, len(r.names)), span{o.alpha.at, o.beta.end}, r.byOffersLoss(offers), 1e-5)
	}
}

func TestMergedOutcomesMatchMonteCarlo(t *testing.T) {
	p := populationOf(t, smallSpec)
	x := []float64{1, 1, 0}
	menuOf := func(points int) menu {
		s := p.supply(p.theta, x, p.delayRules(p.theta, points))
		return s.menu(0.8, 3e5, 6e4, 0, 0)
	}
	coarse, fine := menuOf(DefaultMethod().OutcomePoints), menuOf(100)
	check.Absolute(t, "K with the default points", coarse.excess(), fine.excess(), 0.01*fine.excess())

	in, _ := simulated(t, smallSpec, 1, 1)
	const draws = 200_000
	var sum, squares float64
	for r, i := random.New(1, "outcomes", 0, 0), 0; i < draws; i++ {
		c := in.Contracts[0]
		clear(c.Delay[:])
		clear(c.PriceChange[:])
		c.FixedPrice = false
		p.drawOutcomes(&c, x, fine.odds, r)
		sum, squares = sum+c.Adjustment()/draws, squares+c.Adjustment()*c.Adjustment()/draws
	}
	check.Absolute(t, "the mean adjustment", fine.highCost-3.6e5+fine.premium+fine.value, sum, 3*math.Sqrt((squares-sum*sum)/draws))
}

func TestClosedFormsMatchPlay(t *testing.T) {
	in, theta := simulated(t, entrySpec, 30_000, 1)
	e := newDesign(in).resample(nil).economy(theta)
	s := e.statistics()
	// Three standard errors of each mean.
	for moment, tolerance := range [momentCount]float64{0.009, 0.03, 0.006, 0.02, 0.01, 1200, 1100, 2500, 1700, 3000, 500, 6000} {
		check.Absolute(t, MomentLabels[moment], s.of("model", moment), s.of("data", moment), tolerance)
	}
	before := e.outcomesUnder(StatusQuo())
	check.Absolute(t, "the status quo's payment", before[OutPayment], s.of("model", momentFinal), 1e-3)
	check.Absolute(t, "the status quo's bids", before[OutBids], s.of("model", momentOffers), 1e-8)
	for _, row := range table6[4:] {
		r := StatusQuo()
		if row.apply(&r); r.SearchCost == 1 && r.SolicitationCost == 1 && !(e.outcomesUnder(r)[OutTotal] > before[OutTotal]) {
			t.Errorf("%s restricts the buyer, yet does not raise the total cost", row.name)
		}
	}
}

func TestHalvedSearchCostHasItsClosedForm(t *testing.T) {
	in, theta := simulated(t, smallSpec, 200, 1)
	e := newDesign(in).resample(nil).economy(theta)
	mandate := StatusQuo()
	mandate.Mandate = true
	halved, want := mandate, 0.0
	halved.SearchCost = 0.5
	for c, count := range e.cellCounts {
		e.eachBuyer(c, func(_ int, density float64, b *buyer) { want += count / e.size * density * math.Ln2 / b.share })
	}
	check.Absolute(t, "the rise in bids", e.outcomesUnder(halved)[OutBids]-e.outcomesUnder(mandate)[OutBids], want, 1e-9)
}

func TestSharesByOffersReproduceTheirCells(t *testing.T) {
	in, _ := simulated(t, smallSpec, 4000, 1)
	in.Method.ShareModel, in.Method.Kinds = ByOffers, 2
	e, err := newDesign(in).resample(nil).estimate(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	w := e.economy(e.theta)
	s := w.statistics()
	check.Absolute(t, "the fixed-price share of sole sources", w.soleSourceShare(), s.of("data", momentFixed), 0.003)
	check.Absolute(t, "the share solicited", s.of("model", momentSolicited), s.of("data", momentSolicited), 0.02)
	check.Absolute(t, "the final price", s.of("model", momentFinal), s.of("data", momentFinal), 2000)
	// Lemma 5.1 gives back each cell's further offers.
	for c, cell := range w.cells {
		var seen, implied float64
		for _, g := range cell.groups {
			if w.groups[g].solicited {
				seen += w.groupCounts[g] * float64(w.groups[g].offers-1)
				implied += w.groupCounts[g] * numeric.Dot(w.posterior[g], w.intensity[c])
			}
		}
		check.Absolute(t, "a cell's further offers", implied, seen, 1e-6)
	}
}

// soleSourceShare is the mean share of low-cost sellers where one was approached.
func (w *economy) soleSourceShare() float64 {
	var sum, count float64
	for at, g := range w.groups {
		for j, p := range w.posterior[at] {
			weight := numeric.Indicator(!g.solicited) * w.groupCounts[at] * p
			sum, count = sum+weight*w.nodes[j].share, count+weight
		}
	}
	return sum / count
}

func TestEveryLevelGivesTheSameLoss(t *testing.T) {
	in, theta := simulated(t, entrySpec, 300, 1)
	r := newDesign(in).resample(nil)
	var first *loss
	for level := range simd.EachLevel {
		l := newLoss(span{r.lowCost.at, r.highNoChange.end})
		r.newCostModel(theta, r.shares(theta)).loss(theta, l)
		if first == nil {
			first = l
		} else if simd.Reproducible && (l.value != first.value || !slices.Equal(l.gradient, first.gradient)) {
			t.Errorf("%s gives other bits than Go", level)
		}
	}
}

func TestImpliedWeightsStandardiseEachKindOfProject(t *testing.T) {
	// Services cost seven times as much here.
	in, theta := simulated(t, strings.Replace(smallSpec, "12.6, service = 0.2", "12.6, service = 2", 1), 5000, 1)
	e := newDesign(in).resample(nil).economy(theta)
	w, margins := e.impliedWeights(), e.margins()
	var prices [2]spread
	for i, c := range e.contracts {
		if g := e.groupOf[i]; c.FixedPrice {
			price := margins[g]
			for j, p := range e.posterior[g] {
				price += p * e.menus[e.familyOf(i)][j].initialCost
			}
			prices[c.Attributes[0]].add(1, (c.BasePrice-price)*math.Sqrt(w.prices[g]), 0)
		}
	}
	for _, s := range prices {
		check.Relative(t, "the variance of weighted prices", s.variance(), 1, 0.1)
	}
}

func TestAdjustmentsHaveTheirImpliedSpread(t *testing.T) {
	p := populationOf(t, smallSpec)
	in, _ := simulated(t, smallSpec, 1, 1)
	in.Method.SharePoints = 10
	e := newDesign(in).resample(nil).economy(p.theta)
	const node = 7
	clear(e.posterior[0])
	e.posterior[0][node] = 1
	var scores spread
	for r, c := random.New(1, "outcomes", 0, 0), &e.contracts[0]; scores.weight < 40_000; {
		*c = contracts.Contract{BaseDays: 1}
		p.drawOutcomes(c, e.families[0], e.menus[0][node].odds, r)
		implied := e.adjustmentSpread(0)
		scores.add(1, (c.Adjustment()-implied.mean())/math.Sqrt(implied.variance()), 0)
	}
	check.Absolute(t, "the standardised adjustments' mean", scores.mean(), 0, 0.02)
	check.Absolute(t, "their variance", scores.variance(), 1, 0.1)
}
