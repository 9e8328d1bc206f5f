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
// With a Shape, those are the centre and the squared scale of Student's distribution.
// A position is β and then δ, each in units of its feature's standard deviation.
type QuantityModel struct {
	Features []string
	Scales   []float64
	// Rows has the scaled features of every item, and Finals its outcome or NaN.
	Rows   matrix
	Finals []float64
	// Sure marks the items without risk, and Gross lists the outcomes that are not believed. Neither has one in Finals.
	Sure  []bool       `cbor:",omitempty"`
	Gross []GrossError `cbor:",omitempty"`
	Shape *errorShape  `cbor:",omitempty"`
	// Reliability is that of the overrun's history, if that is a feature.
	Reliability float64 `cbor:",omitempty"`
	// Mode is the rough fit, if there was one.
	Mode []float64 `cbor:",omitempty"`

	tile   sync.Once
	blocks []*tiles
}

// QuantityPosterior samples a QuantityModel.
var QuantityPosterior = mcmc.Register("scaling/quantities", func(input []byte) (mcmc.Model, error) {
	m := new(QuantityModel)
	return m, codec.Decode(input, m)
})

func newQuantityModel(t *Tabs, o *Options) *QuantityModel {
	all, allProjects := t.items()
	var items []*Item
	var projects []*Project
	for i, item := range all {
		if !item.LumpSum {
			items, projects = append(items, item), append(projects, allProjects[i])
		}
	}
	m, d := new(QuantityModel), itemDesign(t, items, projects)
	var rough *roughFit
	if o.Robust || o.History {
		rough = newRoughFit(mapped(items, func(i *Item) float64 { return i.Final }), o.Robust)
	}
	if o.History {
		rough.fit(d.columns)
		m.Reliability = d.addRecords(items, projects, rough)
	}
	d.addComponents(items, o.Components)
	d.basis = nil
	if rough != nil {
		rough.fit(d.columns)
		m.Shape, m.Mode = rough.shape(), slices.Concat(rough.mean, rough.spread)
	}
	m.Features = d.names
	for _, column := range d.columns {
		scale := math.Sqrt(numeric.Dot(column, column) / float64(len(column)))
		rescale(column, 1/scale)
		m.Scales = append(m.Scales, scale)
	}
	for k := range m.Mode {
		m.Mode[k] *= m.Scales[k%len(m.Scales)]
	}
	m.fillRows(t, d.columns, rough)
	return m
}

// fillRows gives every item a row. The columns, and the rough fit if there is one, lack the lump sums.
func (m *QuantityModel) fillRows(t *Tabs, columns [][]float64, rough *roughFit) {
	count, _, _ := t.Counts()
	m.Rows, m.Finals = make(matrix, count*len(columns)), slices.Repeat([]float64{math.NaN()}, count)
	if len(columns[0]) < count {
		m.Sure = make([]bool, count)
	}
	risky := 0
	for n, start := range t.Starts() {
		for i, item := range t.Projects[n].Items {
			if item.LumpSum {
				m.Sure[start+i] = true
				continue
			}
			for k, column := range columns {
				m.Rows[(start+i)*len(columns)+k] = column[risky]
			}
			if rough != nil && rough.gross[risky] {
				m.Gross = append(m.Gross, GrossError{n, i, item.Final})
			} else {
				m.Finals[start+i] = item.Final
			}
			risky++
		}
	}
	if rough != nil {
		m.Rows.shorten()
	}
}

// Start implements mcmc.Model.
func (m *QuantityModel) Start() []float64 {
	if m.Mode != nil {
		return slices.Clone(m.Mode)
	}
	x, known := make([]float64, 2*len(m.Features)), sample.Known(m.Finals)
	x[0], x[len(m.Features)] = sample.Mean(known), math.Log(sample.Variance(known)+leastDeviation*leastDeviation)/2
	return x
}

// LogPrior implements mcmc.Model.
func (m *QuantityModel) LogPrior(x, grad []float64) float64 {
	const precision = 1 / (coefficientPrior * coefficientPrior)
	if grad != nil {
		numeric.AddScaled(grad, -precision, x)
	}
	return -precision / 2 * numeric.Dot(x, x)
}

// Blocks implements mcmc.Model.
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

// Block implements mcmc.Model.
func (m *QuantityModel) Block(index int, _ []float64) (mcmc.Block, error) {
	m.tile.Do(func() {
		n := len(m.Features)
		for first := 0; first < len(m.Finals); first += rowsPerBlock {
			block := newTiles(m.Rows[first*n:], m.Finals[first:min(first+rowsPerBlock, len(m.Finals))], n)
			if m.Shape != nil {
				block.tail = m.Shape.Tail
			}
			m.blocks = append(m.blocks, block)
		}
	})
	return m.blocks[index].logLikelihood, nil
}

// Names implements mcmc.Model.
func (m *QuantityModel) Names() []string {
	return slices.Concat(indexed("quantity_mean", m.Features), indexed("quantity_log_sd", m.Features))
}

func indexed(name string, labels []string) []string {
	return mapped(labels, func(label string) string { return name + "[" + label + "]" })
}

// Quantities implements mcmc.Model.
func (m *QuantityModel) Quantities(x, out []float64) {
	for k := range x {
		out[k] = x[k] / m.Scales[k%len(m.Scales)]
	}
	if m.Shape != nil {
		out[len(m.Scales)] += math.Log(m.Shape.Stretch)
	}
}
