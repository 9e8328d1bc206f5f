package scaling

import (
	"math"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

const (
	// leastDeviation keeps the likelihood bounded where a kind of item never departs from its estimate.
	leastDeviation = 0.01
	// mostLogVariance keeps a wild position finite.
	mostLogVariance = 60
	// coefficientPrior is the prior standard deviation of a coefficient, per standard deviation of its feature.
	coefficientPrior = 2.5
	rowsPerBlock     = 2048
)

// quantityModel is stage 1, equation (8) on the common scale: the final over the
// estimated quantity is normal with mean x·β and variance exp(2 x·δ) + leastDeviation².
// A position is β and then δ, each in units of its feature's standard deviation.
type quantityModel struct {
	Features []string
	Scales   []float64
	// Rows has the scaled features of every item, and Finals its outcome or NaN.
	Rows, Finals []float64

	tile   sync.Once
	blocks []*tiles
}

var quantityPosterior = mcmc.Register("scaling/quantities", func(input []byte) (mcmc.Model, error) {
	m := new(quantityModel)
	return m, codec.Decode(input, m)
})

func newQuantityModel(t *tabs, components int) *quantityModel {
	d := itemDesign(t, components)
	m := &quantityModel{Features: d.names}
	for _, column := range d.columns {
		scale := math.Sqrt(numeric.Dot(column, column) / float64(len(column)))
		rescale(column, 1/scale)
		m.Scales = append(m.Scales, scale)
	}
	for _, p := range t.Projects {
		m.Finals = append(m.Finals, mapped(p.Items, func(i item) float64 { return i.Final })...)
	}
	m.Rows = d.rows(len(m.Finals))
	return m
}

func (m *quantityModel) Start() []float64 {
	x, known := make([]float64, 2*len(m.Features)), sample.Known(m.Finals)
	x[0], x[len(m.Features)] = sample.Mean(known), math.Log(sample.Variance(known)+leastDeviation*leastDeviation)/2
	return x
}

func (m *quantityModel) LogPrior(x, grad []float64) float64 {
	const precision = 1 / (coefficientPrior * coefficientPrior)
	if grad != nil {
		numeric.AddScaled(grad, -precision, x)
	}
	return -precision / 2 * numeric.Dot(x, x)
}

func (m *quantityModel) Blocks() int { return (len(m.Finals) + rowsPerBlock - 1) / rowsPerBlock }

// predict returns the mean at a row of features, and the variance above its least.
func predict(row, mean, spread []float64) (ratio, variance float64) {
	mean, spread = mean[:len(row)], spread[:len(row)]
	var logDeviation float64
	for k, feature := range row {
		ratio += feature * mean[k]
		logDeviation += feature * spread[k]
	}
	return ratio, math.Exp(min(2*logDeviation, mostLogVariance))
}

func (m *quantityModel) Block(index int, _ []float64) (mcmc.Block, error) {
	m.tile.Do(func() {
		n := len(m.Features)
		for first := 0; first < len(m.Finals); first += rowsPerBlock {
			m.blocks = append(m.blocks, newTiles(m.Rows[first*n:], m.Finals[first:min(first+rowsPerBlock, len(m.Finals))], n))
		}
	})
	return m.blocks[index].logLikelihood, nil
}

func (m *quantityModel) Names() []string {
	return slices.Concat(indexed("quantity_mean", m.Features), indexed("quantity_log_sd", m.Features))
}

func indexed(name string, labels []string) []string {
	return mapped(labels, func(label string) string { return name + "[" + label + "]" })
}

func (m *quantityModel) Quantities(x, out []float64) {
	for k := range x {
		out[k] = x[k] / m.Scales[k%len(m.Scales)]
	}
}

// belief is the mean and the standard deviation of a final over its estimated quantity.
type belief struct{ Ratio, Deviation float64 }

// beliefSource gives bidders' beliefs about the items of all projects in turn.
type beliefSource struct {
	// Point is the estimate of them, or what the user assumed.
	Point []belief
	// Model, its posterior Mean and its Draws are nil if there are no final quantities.
	Model *quantityModel
	Mean  []float64
	Draws [][]float64
}

// at returns n beliefs from first on, under a draw of stage 1 or, for -1, at the estimate.
func (s *beliefSource) at(draw, first, n int) []belief {
	if draw < 0 || s.Model == nil {
		return s.Point[first:][:n]
	}
	return s.Model.beliefs(s.Draws[draw], first, n)
}

func (m *quantityModel) beliefs(x []float64, first, count int) []belief {
	n, beliefs := len(m.Features), make([]belief, count)
	for i := range beliefs {
		ratio, free := predict(m.Rows[(first+i)*n:][:n], x, x[n:])
		beliefs[i] = belief{ratio, math.Sqrt(free + leastDeviation*leastDeviation)}
	}
	return beliefs
}

func estimatedBeliefs(m *quantityModel, posterior *mcmc.Result, draws int) *beliefSource {
	all, mean := slices.Concat(posterior.Chains...), make([]float64, 2*len(m.Features))
	for _, draw := range all {
		numeric.AddScaled(mean, 1/float64(len(all)), draw.Position)
	}
	return &beliefSource{m.beliefs(mean, 0, len(m.Finals)), m, mean, mapped(posterior.Thin(draws), func(d mcmc.Draw) []float64 { return d.Position })}
}

// assumedBeliefs fills in what the columns leave out: the estimate is expected,
// and the deviation is a share of it that falls with a power of the item's value.
func assumedBeliefs(t *tabs, deviation, power float64) *beliefSource {
	var items []item
	for _, p := range t.Projects {
		items = append(items, p.Items...)
	}
	typical := sample.Median(mapped(items, func(i item) float64 { return i.Value }))
	return &beliefSource{Point: mapped(items, func(i item) belief {
		b := belief{i.Ratio, i.Deviation}
		if math.IsNaN(b.Ratio) {
			b.Ratio = 1
		}
		if math.IsNaN(b.Deviation) {
			b.Deviation = deviation * math.Pow(i.Value/typical, -power)
		}
		return b
	})}
}
