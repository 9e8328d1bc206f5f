package mcmc

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// surrogate is a cheap likeness of the log density, in coordinates z that are
// centred on Centre and whitened by the metric:
//
//	Offset·φ − |Residuals φ|²/2, with features φ = (z, 1, bend(Ridges (z, 1))).
//
// A likelihood is nearly a sum of squares of smooth functions, and so is this. It
// can follow a curved ridge, and far from its examples it grows no faster than a
// normal's log density, where a polynomial would run away.
type surrogate struct {
	Centre  []float64
	Weights []float64
}

func (s *surrogate) whiten(position []float64, metric matrix) []float64 {
	return metric.solveLower(plus(position, -1, s.Centre))
}

// ridgeCount is the number of bent features.
const ridgeCount = 24

// network is a view of a surrogate's weights, with the results of its last pass.
type network struct {
	ridges, residuals matrix
	offset            []float64

	features, byFeatures []float64
	// slopes and curves are the bends' first and second derivatives.
	slopes, curves []float64
	misfits        []float64
	gradient       []float64
}

func weightCount(dimension int) int { return (dimension + 1) * (dimension + 1 + 2*ridgeCount) }

func newNetwork(dimension int, weights []float64) *network {
	rows := func(count, width int) (m matrix) {
		for range count {
			m, weights = append(m, weights[:width]), weights[width:]
		}
		return m
	}
	width := dimension + 1 + ridgeCount
	return &network{
		ridges: rows(ridgeCount, dimension+1), residuals: rows(dimension, width), offset: rows(1, width)[0],
		features: make([]float64, width), byFeatures: make([]float64, width),
		slopes: make([]float64, ridgeCount), curves: make([]float64, ridgeCount),
		misfits: make([]float64, dimension), gradient: make([]float64, dimension),
	}
}

// at returns the surrogate's value at z, and sets its gradient.
func (n *network) at(z []float64) float64 {
	bends := len(z) + 1
	n.features[copy(n.features, z)] = 1
	for j, ridge := range n.ridges {
		u := numeric.Dot(ridge, n.features)
		root := math.Sqrt(1 + u*u)
		n.features[bends+j], n.slopes[j], n.curves[j] = root-1, u/root, 1/(root*root*root)
	}
	copy(n.byFeatures, n.offset)
	for i, row := range n.residuals {
		n.misfits[i] = numeric.Dot(row, n.features)
		addScaled(n.byFeatures, -n.misfits[i], row)
	}
	copy(n.gradient, n.byFeatures)
	for j, ridge := range n.ridges {
		addScaled(n.gradient, n.byFeatures[bends+j]*n.slopes[j], ridge[:len(z)])
	}
	return numeric.Dot(n.offset, n.features) - numeric.Dot(n.misfits, n.misfits)/2
}

// addDerivative adds to sum's weights the derivative in n's own of
// byValue·value + byGradient·gradient, at the last pass's point. tangent and
// byBends are scratch, as long as the features and the ridges.
func (n *network) addDerivative(sum *network, byValue float64, byGradient, tangent, byBends []float64) {
	bends := len(byGradient) + 1
	// The features change by tangent along byGradient.
	tangent[copy(tangent, byGradient)] = 0
	for j, ridge := range n.ridges {
		along, by := numeric.Dot(byGradient, ridge), n.byFeatures[bends+j]
		tangent[bends+j] = n.slopes[j] * along
		addScaled(sum.ridges[j], by*n.slopes[j], byGradient)
		addScaled(sum.ridges[j], by*(n.curves[j]*along+byValue*n.slopes[j]), n.features[:bends])
	}
	clear(byBends)
	for i, row := range n.residuals {
		change := numeric.Dot(row, tangent)
		addScaled(sum.residuals[i], -n.misfits[i], tangent)
		addScaled(sum.residuals[i], -change-byValue*n.misfits[i], n.features)
		addScaled(byBends, -change, row[bends:])
	}
	for j, row := range sum.ridges {
		addScaled(row, byBends[j]*n.slopes[j], n.features[:bends])
	}
	addScaled(sum.offset, 1, tangent)
	addScaled(sum.offset, byValue, n.features)
}
