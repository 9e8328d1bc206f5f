package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The moments of the paper's Table 4. Those that come in threes are for a sole
// source, a solicitation with one offer, and one with several.
const (
	momentSolicited = iota
	momentOffers
	momentFixed
	momentFinal      = momentFixed + 3
	momentFixedBase  = momentFinal + 1
	momentOtherBase  = momentFixedBase + 3
	momentFixedAdded = momentOtherBase + 1
	momentOtherAdded = momentFixedAdded + 1
	momentCount      = momentOtherAdded + 1
)

// MomentLabels name the moments that the data and the model are compared on.
var MomentLabels = [momentCount]string{
	"Share solicited", "Offers",
	"Share fixed price: sole source", "Share fixed price: solicited, one offer", "Share fixed price: several offers",
	"Final price",
	"Base price, fixed: sole source", "Base price, fixed: solicited, one offer", "Base price, fixed: several offers",
	"Base price, other types", "Adjustment, fixed price", "Adjustment, other types",
}

// Regressands are the outcomes of the paper's Table A10.
var Regressands = [...]string{"Solicited", "Offers", "Fixed price", "Final price"}

// tally averages awards, seen or expected.
type tally struct {
	sums, weights [momentCount]float64
	// crossProducts has each regressand's sums with the attributes.
	crossProducts [len(Regressands)][]float64
	cell          [len(Regressands)]float64
}

// award is an outcome of a purchase. Its extent of competition is 0, 1 or 2.
type award struct {
	extent              int
	fixedPrice          bool
	offers, base, added float64
}

func (t *tally) add(weight float64, a award) {
	if !(weight > 0) {
		return
	}
	count := func(moment int, value float64) {
		t.sums[moment] += weight * value
		t.weights[moment] += weight
	}
	values := [...]float64{numeric.Indicator(a.extent > 0), a.offers, numeric.Indicator(a.fixedPrice), a.base + a.added}
	numeric.AddScaled(t.cell[:], weight, values[:])
	for i, moment := range [...]int{momentSolicited, momentOffers, momentFixed + a.extent, momentFinal} {
		count(moment, values[i])
	}
	if a.fixedPrice {
		count(momentFixedBase+a.extent, a.base)
		count(momentFixedAdded, a.added)
	} else {
		count(momentOtherBase, a.base)
		count(momentOtherAdded, a.added)
	}
}

// endCell credits what was added since the last call to some attributes.
func (t *tally) endCell(x []float64) {
	for i, sum := range t.cell {
		if t.crossProducts[i] == nil {
			t.crossProducts[i] = make([]float64, len(x))
		}
		numeric.AddScaled(t.crossProducts[i], sum, x)
	}
	clear(t.cell[:])
}

func (t *tally) report(s *statistics, name string, gram []float64) {
	for moment, sum := range t.sums {
		s.add(sum/t.weights[moment], name, moment)
	}
	lower, regular := numeric.Cholesky(numeric.Rows(gram, len(t.crossProducts[0])), 1e-9)
	for i, slopes := range t.crossProducts {
		numeric.SolveCholesky(lower, slopes)
		for a, slope := range slopes {
			if !regular {
				slope = math.NaN()
			}
			s.add(slope, name, Regressands[i], a)
		}
	}
}

// expect adds a buyer's awards, with the Poisson sums of appendix F.1 in closed form.
func (t *tally) expect(weight float64, b *buyer) {
	chance, _ := b.soliciting()
	high := func(extent int, offers, repaid float64) award {
		base := b.initialCost + b.extraCost
		return award{extent, false, offers, base - b.value + repaid, b.highCost - base + b.premium + b.value}
	}
	low := func(extent int, offers, rent, repaid float64) award {
		return award{extent, true, offers, b.initialCost + rent + repaid, b.lowCost - b.initialCost}
	}
	alone, repaid := math.Exp(-b.intensity), b.reimbursement(b.intensity)
	for extent, lone := range [2]struct{ weight, repaid float64 }{{1 - chance, b.entryCost}, {chance * alone, repaid}} {
		t.add(weight*lone.weight*b.share, low(extent, 1, b.rent, lone.repaid))
		t.add(weight*lone.weight*(1-b.share), high(extent, 1, lone.repaid))
	}
	several := -math.Expm1(-b.intensity)
	othersHigh := several + math.Expm1(-b.share*b.intensity)
	highWins, offers := (1-b.share)*othersHigh, 1+b.intensity/several
	t.add(weight*chance*highWins, high(2, offers, repaid))
	t.add(weight*chance*(several-highWins), low(2, offers, b.share*othersHigh*b.rent/(several-highWins), repaid))
}

// addFit adds the same moments and regressions for the data and for the model.
func (e *economy) addFit(s *statistics) {
	var seen, expected tally
	for i, c := range e.contracts {
		seen.add(e.counts[i], award{int(numeric.Indicator(c.Solicited)) * min(c.Offers, 2), c.FixedPrice, float64(c.Offers), c.BasePrice, c.Adjustment()})
		seen.endCell(e.cells[e.groups[e.groupOf[i]].cell].x)
	}
	gram := make([]float64, len(e.means)*len(e.means))
	for c, count := range e.cellCounts {
		x := e.cells[c].x
		e.eachBuyer(c, func(_ int, density float64, b *buyer) { expected.expect(count*density, b) })
		expected.endCell(x)
		for a, value := range x {
			numeric.AddScaled(gram[a*len(x):][:len(x)], count*value, x)
		}
	}
	seen.report(s, "data", gram)
	expected.report(s, "model", gram)
}
