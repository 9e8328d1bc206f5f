package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// belief is the mean and the standard deviation of a final over its estimated quantity.
type belief struct{ Ratio, Deviation float64 }

// BeliefSource gives bidders' beliefs about the items of all projects in turn.
type BeliefSource struct {
	// Point is the estimate of them, or what the user assumed.
	Point []belief
	// Model, its posterior Mean and its Draws are nil if there are no final quantities.
	Model *QuantityModel
	Mean  []float64
	Draws [][]float64
}

// at returns n beliefs from first on, under a draw of stage 1 or, for -1, at the estimate.
func (s *BeliefSource) at(draw, first, n int) []belief {
	if draw < 0 || s.Model == nil {
		return s.Point[first:][:n]
	}
	return s.Model.beliefs(s.Draws[draw], first, n)
}

func (m *QuantityModel) beliefs(x []float64, first, count int) []belief {
	n, beliefs := len(m.Features), make([]belief, count)
	for i := range beliefs {
		ratio, free := predict(m.Rows[(first+i)*n:][:n], x, x[n:])
		switch scale := math.Sqrt(free + leastDeviation*leastDeviation); {
		case m.Sure != nil && m.Sure[first+i]:
			beliefs[i] = belief{1, 0}
		case m.Shape != nil:
			beliefs[i] = belief{ratio + m.Shape.Shift*scale, m.Shape.Stretch * scale}
		default:
			beliefs[i] = belief{ratio, scale}
		}
	}
	return beliefs
}

// EstimatedBeliefs keeps the mean of stage 1 and some of its draws. It leaves Point to estimation.
func EstimatedBeliefs(m *QuantityModel, posterior *mcmc.Result, draws int) *BeliefSource {
	all, mean := slices.Concat(posterior.Chains...), make([]float64, 2*len(m.Features))
	for _, draw := range all {
		numeric.AddScaled(mean, 1/float64(len(all)), draw.Position)
	}
	positions := mapped(posterior.Thin(draws), func(d mcmc.Draw) []float64 { return slices.Clone(d.Position) })
	if m.Shape != nil {
		m.widen(positions, mean)
	}
	return &BeliefSource{Model: m, Mean: mean, Draws: positions}
}

// widen adds two errors that the likelihood does not see. One is that of the stretch. The other comes from
// the history: the noise in each pair of an item's final quantities enters twice, as feature and as outcome.
func (m *QuantityModel) widen(positions [][]float64, mean []float64) {
	history := slices.Index(m.Features, overrunHistory)
	for k, z := range evenNormals(len(positions), "stretch") {
		x := positions[k]
		x[len(m.Features)] += m.Shape.StretchError * z
		if history >= 0 {
			x[history] = mean[history] + (x[history]-mean[history])*math.Sqrt(2-m.Reliability)
		}
	}
}

// assumedBeliefs fills in what the columns leave out: the estimate is expected,
// and the deviation is a share of it that falls with a power of the item's value.
func assumedBeliefs(t *Tabs, deviation, power float64) *BeliefSource {
	return &BeliefSource{Point: assume(t, deviation, power, typicalValue(t))}
}

func typicalValue(t *Tabs) float64 {
	items, _ := t.items()
	return sample.Median(mapped(items, func(i *Item) float64 { return i.Value }))
}

func assume(t *Tabs, deviation, power, typical float64) []belief {
	items, _ := t.items()
	return mapped(items, func(i *Item) belief {
		b := belief{i.Ratio, i.Deviation}
		if math.IsNaN(b.Ratio) {
			b.Ratio = 1
		}
		if math.IsNaN(b.Deviation) {
			b.Deviation = deviation * math.Pow(i.Value/typical, -power) * numeric.Indicator(!i.LumpSum)
		}
		return b
	})
}
