package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// sieveState is the sieve at some parameters, for some logs of prices. It keeps its memory.
type sieveState struct {
	*sieve
	x, at  []float64
	shapes []shape
	// These are of each cell, at an index of 0.
	locations, logScales, perScales []float64
	// logPrior and prior are u's distribution on the lattice, and factorHats the means of its knots' tents.
	logPrior, prior, factorHats []float64

	// posterior is that of the last auction, over its window.
	posterior []float64
	// These sum the posterior over the auctions since the last call of settle: on each node,
	// and for 1 and z on each segment of each shape. Only the nodes in touched can be other than 0.
	onNodes    []float64
	touched    window
	onSegments [][shapeRoom][2]float64
	onShapes   []float64
}

func (t *sieveState) reset(s *sieve, prices []float64) {
	t.sieve, t.x = s, s.logs(prices, t.x)
	t.shapes, t.onSegments = numeric.Resize(t.shapes, len(s.types)*len(crowds)), numeric.Zeros(t.onSegments, len(s.types)*len(crowds))
	t.onShapes, t.onNodes, t.touched = numeric.Zeros(t.onShapes, len(t.shapes)), numeric.Zeros(t.onNodes, s.nodes), window{int32(s.nodes), 0}
}

func (s *sieve) node(j int) float64 { return s.lowest + float64(j)*s.step }

// tent returns the segment of factorKnots that holds a node, and how far along it lies.
func (s *sieve) tent(node int) (segment int, along float64) {
	v := s.node(node) / s.spread
	segment = segmentOf(factorKnots, v)
	return segment, (v - factorKnots[segment]) / (factorKnots[segment+1] - factorKnots[segment])
}

func (t *sieveState) set(theta []float64) {
	t.at = append(t.at[:0], theta...)
	logs := make([]float64, len(privateKnots))
	for i := range t.shapes {
		copy(logs, theta)
		for _, tilt := range t.tiltsOf(i) {
			for k, basis := range tiltBasis {
				numeric.AddScaled(logs, tilt.value*theta[tilt.column+k], basis)
			}
		}
		t.shapes[i].set(logs)
	}
	t.locations, t.logScales, t.perScales = t.locations[:0], t.logScales[:0], t.perScales[:0]
	for _, c := range t.cells {
		logScale := sum(c.terms, theta[t.firstScale():])
		t.locations = append(t.locations, sum(c.terms, theta[t.firstLocation():]))
		t.logScales, t.perScales = append(t.logScales, logScale), append(t.perScales, math.Exp(-logScale))
	}
	t.logPrior, t.factorHats = numeric.Resize(t.logPrior, t.nodes), numeric.Zeros(t.factorHats, len(factorKnots))
	knots := theta[len(privateKnots):]
	for j := range t.logPrior {
		segment, along := t.tent(j)
		t.logPrior[j] = (1-along)*knots[segment] + along*knots[segment+1]
	}
	t.prior = append(t.prior[:0], t.logPrior...)
	logTotal := normalize(t.prior)
	for j, chance := range t.prior {
		segment, along := t.tent(j)
		t.logPrior[j] -= logTotal
		t.factorHats[segment] += chance * (1 - along)
		t.factorHats[segment+1] += chance * along
	}
}

// normalize turns logarithms into chances that sum to 1, and returns the logarithm of their former sum.
func normalize(values []float64) float64 {
	top, total := math.Inf(-1), 0.0
	for _, value := range values {
		if value > top {
			top = value
		}
	}
	for j, value := range values {
		values[j] = 0
		if value > top-30 {
			values[j] = math.Exp(value - top)
			total += values[j]
		}
	}
	per := 1 / total
	for j := range values {
		values[j] *= per
	}
	return top + math.Log(total)
}

// place returns a cell's location, the log of its scale, and one over its scale, at a value of the index.
func (t *sieveState) place(cell int32, index float64) (location, logScale, perScale float64) {
	if index == 0 {
		return t.locations[cell], t.logScales[cell], t.perScales[cell]
	}
	logScale = t.logScales[cell] + index*t.at[t.firstScale()+t.indexColumn]
	return t.locations[cell] + index*t.at[t.firstLocation()+t.indexColumn], logScale, math.Exp(-logScale)
}

// infer finds the posterior of an auction's u over a window, and returns the auction's log likelihood.
func (t *sieveState) infer(auction int, w window) (logLikelihood float64) {
	t.posterior = append(t.posterior[:0], t.logPrior[w.first:w.end]...)
	posterior := t.posterior
	for i := t.auctions[auction].first; i < t.auctions[auction].end; i++ {
		c := t.cellOf[auction] + t.bids[i].kind
		location, logScale, per := t.place(c, t.indexOf(auction))
		own, first, stride := &t.shapes[t.cells[c].shape], (t.x[i]-location-t.node(int(w.first)))*per, t.step*per
		for j := range posterior {
			z, segment := within(first - float64(j)*stride)
			posterior[j] += own.intercept[segment] + own.slope[segment]*z
		}
		logLikelihood -= logScale
	}
	return logLikelihood + normalize(posterior)
}

// addScore takes the gradient of an auction's log likelihood, times a weight, from the gradient of the
// objective, after infer. That is the posterior mean of the gradient given u. settle completes it.
func (t *sieveState) addScore(auction int, weight float64, gradient []float64) {
	w, index := t.windows[auction], t.indexOf(auction)
	numeric.AddScaled(t.onNodes[w.first:w.end], weight, t.posterior)
	t.touched = window{min(t.touched.first, w.first), max(t.touched.end, w.end)}
	byLocation, byScale := gradient[t.firstLocation():], gradient[t.firstScale():]
	for i := t.auctions[auction].first; i < t.auctions[auction].end; i++ {
		c := t.cellOf[auction] + t.bids[i].kind
		location, _, per := t.place(c, index)
		id := t.cells[c].shape
		own, sums := &t.shapes[id], &t.onSegments[id]
		first, stride, slope, tilt := (t.x[i]-location-t.node(int(w.first)))*per, t.step*per, 0.0, 0.0
		for j, chance := range t.posterior {
			if chance < 1e-7 {
				continue
			}
			free := first - float64(j)*stride
			z, segment := within(free)
			chance *= weight
			sums[segment][0] += chance
			sums[segment][1] += chance * z
			if z == free {
				slope += chance * own.slope[segment]
				tilt += chance * own.slope[segment] * z
			}
		}
		t.onShapes[id] += weight
		for _, term := range t.cells[c].terms {
			byLocation[term.column] += term.value * slope * per
			byScale[term.column] += term.value * (tilt + weight)
		}
		byLocation[t.indexColumn] += index * slope * per
		byScale[t.indexColumn] += index * (tilt + weight)
	}
}

// settle adds the knots' and the tilts' parts of the scores so far: expected tents less those seen.
func (t *sieveState) settle(gradient []float64) {
	var room [shapeRoom]float64
	for id, bids := range t.onShapes {
		if bids == 0 {
			continue
		}
		excess := room[:len(privateKnots)]
		clear(excess)
		numeric.AddScaled(excess, bids, t.shapes[id].hats[:len(excess)])
		for j, sums := range t.onSegments[id][:len(excess)-1] {
			right := (sums[1] - sums[0]*privateKnots[j]) / (privateKnots[j+1] - privateKnots[j])
			excess[j] -= sums[0] - right
			excess[j+1] -= right
		}
		numeric.AddScaled(gradient[:len(excess)], 1, excess)
		for _, tilt := range t.tiltsOf(id) {
			for k, basis := range tiltBasis {
				gradient[tilt.column+k] += tilt.value * numeric.Dot(excess, basis)
			}
		}
		t.onShapes[id], t.onSegments[id] = 0, [shapeRoom][2]float64{}
	}
	byKnot, auctions := gradient[len(privateKnots):][:len(factorKnots)], 0.0
	for j := int(t.touched.first); j < int(t.touched.end); j++ {
		segment, along := t.tent(j)
		byKnot[segment] -= t.onNodes[j] * (1 - along)
		byKnot[segment+1] -= t.onNodes[j] * along
		auctions += t.onNodes[j]
		t.onNodes[j] = 0
	}
	numeric.AddScaled(byKnot, auctions, t.factorHats)
	t.touched = window{int32(t.nodes), 0}
}

// tiltDeviation is the prior's, for each coefficient of a tilt.
const tiltDeviation = 1.0

// penalty adds to the gradient, and to the curvature unless that is nil.
func (s *sieve) penalty(theta, gradient []float64, curvature [][]float64) float64 {
	total := penalizeKinks(privateKnots, theta, 0, gradient, curvature)
	total += penalizeKinks(factorKnots, theta, len(privateKnots), gradient, curvature)
	for at := s.firstTilt(); at < s.firstLocation(); at++ {
		total += penalizeSize(theta, at, tiltDeviation, gradient, curvature)
	}
	for column, deviation := range s.deviations {
		total += penalizeSize(theta, s.firstLocation()+column, deviation[0], gradient, curvature)
		total += penalizeSize(theta, s.firstScale()+column, deviation[1], gradient, curvature)
	}
	// Tied bids would gain without bound from a vanishing scale. So each bid pays for a scale under about a half.
	const leastLogScale, stiffness = -0.6, 8.0
	for _, c := range s.cells {
		short, first := min(0, sum(c.terms, theta[s.firstScale():])-leastLogScale), s.firstScale()
		weight := stiffness * float64(c.bids)
		total += weight * short * short / 2
		for i := 0; short < 0 && i < len(c.terms); i++ {
			t := c.terms[i]
			gradient[first+t.column] += weight * short * t.value
			for j := 0; curvature != nil && j <= i; j++ {
				curvature[first+t.column][first+c.terms[j].column] += weight * t.value * c.terms[j].value
			}
		}
	}
	return total
}

// objective is the penalty less the log likelihood of a resample. It writes its gradient.
func (t *sieveState) objective(counts []int, theta, gradient []float64) float64 {
	t.set(theta)
	clear(gradient)
	// Bids beyond the knots get the density at the last one. That must be low, or pushing all bids there would pay.
	for i := range t.shapes {
		if own := &t.shapes[i]; !(max(own.density[0], own.density[len(privateKnots)-1]) < 1e-2) {
			return math.Inf(1)
		}
	}
	total := t.penalty(theta, gradient, nil)
	for auction, count := range counts {
		if count > 0 {
			total -= float64(count) * t.infer(auction, t.windows[auction])
			t.addScore(auction, float64(count), gradient)
		}
	}
	t.settle(gradient)
	return total
}

// findWindows searches between the prior's centre and each auction's own, and keeps a margin for other parameters.
func (t *sieveState) findWindows() []window {
	const searched, unlikely, margin = 5, 1e-4, 2
	windows, residuals := make([]window, t.units), []float64(nil)
	nodeAt := func(u float64) int32 { return int32(min(max((u-t.lowest)/t.step, 0), float64(t.nodes-1))) }
	for auction := range windows {
		residuals = residuals[:0]
		for i := t.auctions[auction].first; i < t.auctions[auction].end; i++ {
			location, _, _ := t.place(t.cellOf[auction]+t.bids[i].kind, t.indexOf(auction))
			residuals = append(residuals, t.x[i]-location)
		}
		slices.Sort(residuals)
		low, high := residuals[(len(residuals)-1)/2], residuals[len(residuals)/2]
		if t.spread < searched {
			low, high = min(low, 0), max(high, 0)
		}
		wide := window{nodeAt(low - searched), nodeAt(high+searched) + 1}
		t.infer(auction, wide)
		floor := unlikely * slices.Max(t.posterior)
		first, end := 0, len(t.posterior)
		for t.posterior[first] < floor {
			first++
		}
		for t.posterior[end-1] < floor {
			end--
		}
		windows[auction] = window{max(wide.first+int32(first)-margin, 0), min(wide.first+int32(end)+margin, int32(t.nodes))}
	}
	return windows
}
