package exact

import (
	"fmt"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

var testMarkets = []counts{{1, 2}, {3, 2}, {0, 4}, {9, 3}, {5, 13}, {2, 0}, {1, 1}}

func eachKindOfRivals(t *testing.T, test func(t *testing.T, potential bool)) {
	t.Run("observed", func(t *testing.T) { test(t, false) })
	t.Run("potential", func(t *testing.T) { test(t, true) })
}

func simulated(d *Data, x []float64) *posterior {
	d.Design.Auctions = must(d.Simulate(x, random.New(1, "test bids", 0, 0)))
	return newPosterior(d)
}

func (p *posterior) exactly(e *evaluator, x, grad []float64) float64 {
	e.costs.tolerance = 1e-11
	sum := p.LogPrior(x, grad)
	for _, b := range p.blocks {
		sum += must(e.logLikelihood(b, x, p.Cells, grad))
	}
	return sum
}

func TestGradientMatchesDifferences(t *testing.T) {
	eachKindOfRivals(t, func(t *testing.T, potential bool) {
		for index, price := range []float64{0, 1.4} {
			d := testData(potential, 56, testMarkets...)
			d.Design.LonePrice = price
			p := simulated(d, newLayout(d).Start())
			e, x := newEvaluator(p.layout), scatter(p.layout, 0.3, 10+index)
			x[p.family.Dimension()-1] += 0.5 // which puts the ceiling above the cap
			grad := make([]float64, len(x))
			p.exactly(e, x, grad)
			for i, at := range x {
				const step = 1e-6
				x[i] = at + step
				above := p.exactly(e, x, nil)
				x[i] = at - step
				check.Close(t, fmt.Sprint("coordinate ", i), grad[i], (above-p.exactly(e, x, nil))/(2*step), 2e-3, 1e-4)
				x[i] = at
			}
		}
	})
}

func TestEveryProcessorGivesTheSameBits(t *testing.T) {
	eachKindOfRivals(t, func(t *testing.T, potential bool) {
		d := testData(potential, 30, testMarkets...)
		x := scatter(newLayout(d), 0.4, 0)
		p := simulated(d, x)
		var first []float64
		for range simd.EachLevel {
			found := make([]float64, len(x)+1)
			found[len(x)] = p.exactly(newEvaluator(p.layout), x, found[:len(x)])
			if first == nil {
				first = found
			} else if !slices.Equal(found, first) {
				t.Errorf("%v differs from %v", found, first)
			}
		}
	})
}

func BenchmarkGradient(b *testing.B) {
	for _, potential := range []bool{false, true} {
		d := testData(potential, 700, counts{2, 3}, counts{4, 5}, counts{0, 4}, counts{9, 3}, counts{5, 13}, counts{3, 6})
		d.SizeCuts, d.SizeClasses = nil, nil
		x := scatter(newLayout(d), 0.3, 0)
		p, near, grad := simulated(d, x), slices.Clone(x), make([]float64, len(x))
		numeric.AddScaled(near, 0.02, scatter(p.layout, 0.3, 1))
		var blocks []mcmc.Block
		for i := range p.blocks {
			blocks = append(blocks, must(p.Block(i, near)))
		}
		b.Run(fmt.Sprint("potential=", potential), func(b *testing.B) {
			for b.Loop() {
				for _, block := range blocks {
					must(block(x, grad))
				}
			}
		})
	}
}
