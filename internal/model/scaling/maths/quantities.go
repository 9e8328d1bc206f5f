package maths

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

// QuantityModel is stage 1, equation (8) on the common scale: the final over the
// estimated quantity is normal with mean x·β and variance exp(2 x·δ) + leastDeviation².
// A position is β and then δ, each in units of its feature's standard deviation.
type QuantityModel struct {
	Features []string
	Scales   []float64
	// Rows has the scaled features of every item, and Finals its outcome or NaN.
	Rows, Finals []float64

	tile   sync.Once
	blocks []*tiles
}

var QuantityPosterior = mcmc.Register("scaling/quantities", func(input []byte) (mcmc.Model, error) {
	m := new(QuantityModel)
	return m, codec.Decode(input, m)
})

func newQuantityModel(t *Tabs, components int) *QuantityModel {
	d := itemDesign(t, components)
	m := &QuantityModel{Features: d.names}
	for _, column := range d.columns {
		scale := math.Sqrt(numeric.Dot(column, column) / float64(len(column)))
		rescale(column, 1/scale)
		m.Scales = append(m.Scales, scale)
	}
	for _, p := range t.Projects {
		m.Finals = append(m.Finals, mapped(p.Items, func(i Item) float64 { return i.Final })...)
	}
	m.Rows = d.rows(len(m.Finals))
	return m
}

func (m *QuantityModel) Start() []float64 {
	x, known := make([]float64, 2*len(m.Features)), sample.Known(m.Finals)
	x[0], x[len(m.Features)] = sample.Mean(known), math.Log(sample.Variance(known)+leastDeviation*leastDeviation)/2
	return x
}

func (m *QuantityModel) LogPrior(x, grad []float64) float64 {
	const precision = 1 / (coefficientPrior * coefficientPrior)
	if grad != nil {
		numeric.AddScaled(grad, -precision, x)
	}
	return -precision / 2 * numeric.Dot(x, x)
}

func (m *QuantityModel) Blocks() int { return (len(m.Finals) + rowsPerBlock - 1) / rowsPerBlock }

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

func (m *QuantityModel) Block(index int, _ []float64) (mcmc.Block, error) {
	m.tile.Do(func() {
		n := len(m.Features)
		for first := 0; first < len(m.Finals); first += rowsPerBlock {
			m.blocks = append(m.blocks, newTiles(m.Rows[first*n:], m.Finals[first:min(first+rowsPerBlock, len(m.Finals))], n))
		}
	})
	return m.blocks[index].logLikelihood, nil
}

func (m *QuantityModel) Names() []string {
	return slices.Concat(indexed("quantity_mean", m.Features), indexed("quantity_log_sd", m.Features))
}

func indexed(name string, labels []string) []string {
	return mapped(labels, func(label string) string { return name + "[" + label + "]" })
}

func (m *QuantityModel) Quantities(x, out []float64) {
	for k := range x {
		out[k] = x[k] / m.Scales[k%len(m.Scales)]
	}
}
