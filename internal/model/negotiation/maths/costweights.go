package maths

import "math"

// weights are the inverse variances of step 3's residuals.
type weights struct {
	// prices are by group. adjustments are by contract, and 0 for a fixed price.
	prices, adjustments []float64
}

// pooledWeights gives each equation one variance.
func (d *design) pooledWeights() weights {
	w, variances := weights{make([]float64, len(d.groups)), make([]float64, len(d.contracts))}, d.residualVariances()
	for i, g := range d.groupOf {
		w.prices[g] = 1 / variances[lowPrices]
		if !d.groups[g].fixedPrice {
			w.prices[g], w.adjustments[i] = 1/variances[highPrices], 1/variances[highAdjustments]
		}
	}
	return w
}

// residualVariances weight the equations against each other and against the
// prior. They are the variances within families, in the data themselves.
func (d *design) residualVariances() (variances [equations]float64) {
	count, mean := make([][equations]float64, len(d.families)+1), make([][equations]float64, len(d.families)+1)
	var within, overall, freedom [equations]float64
	add := func(family, equation int, value float64, squares *float64) { // Welford
		count[family][equation]++
		step := value - mean[family][equation]
		mean[family][equation] += step / count[family][equation]
		*squares += step * (value - mean[family][equation])
	}
	all, price := len(d.families), 0.0
	for i := range d.contracts {
		c, family := &d.contracts[i], d.familyOf(i)
		price += c.BasePrice / float64(len(d.contracts))
		for equation, value := range [equations]float64{c.BasePrice, c.BasePrice, c.Adjustment()} {
			if c.FixedPrice == (equation == lowPrices) {
				freedom[equation] += min(1, count[family][equation])
				add(family, equation, value, &within[equation])
				add(all, equation, value, &overall[equation])
			}
		}
	}
	for equation := range variances {
		variance := within[equation] / freedom[equation]
		if freedom[equation] < 10 {
			variance = overall[equation] / count[all][equation]
		}
		variances[equation] = max(variance, 1e-4*price*price)
	}
	return variances
}

// spread gathers a mean and a variance.
type spread struct{ weight, sum, squares float64 }

func (s *spread) add(weight, value, variance float64) {
	s.weight += weight
	s.sum += weight * value
	s.squares += weight * (value*value + variance)
}

func (s *spread) mean() float64     { return s.sum / s.weight }
func (s *spread) variance() float64 { return max(0, s.squares/s.weight-s.mean()*s.mean()) }

// impliedWeights gives each residual the variance that the model implies at some parameters. A price varies with the
// unseen share, and by an error in proportion to its level. An adjustment varies with the share and the unseen cost
// changes. Each equation is then scaled so that its squared residuals average 1.
func (e *economy) impliedWeights() weights {
	// These deviations, as shares of the price, keep any one residual from counting as exact.
	const leastError, leastAdjustment = 0.01, 0.05
	prices := make([]spread, len(e.groups))
	for at, g := range e.groups {
		for j, p := range e.posterior[at] {
			m := &e.menus[e.cells[g.cell].family][j]
			price := m.initialCost + e.margin(g, j)
			if !g.fixedPrice {
				price += m.extraCost
			}
			prices[at].add(p, price, 0)
		}
	}
	var noise spread
	for i, g := range e.groupOf {
		if p := &prices[g]; e.groups[g].fixedPrice {
			noise.add(e.counts[i], e.contracts[i].BasePrice/p.mean()-1, -p.variance()/(p.mean()*p.mean()))
		}
	}
	errorShare := max(noise.variance(), leastError*leastError)
	w := weights{make([]float64, len(e.groups)), make([]float64, len(e.contracts))}
	for g := range prices {
		p := &prices[g]
		w.prices[g] = 1 / (p.variance() + errorShare*p.squares/p.weight)
	}
	var scales [equations]spread
	for i, g := range e.groupOf {
		c, price := &e.contracts[i], prices[g].mean()
		if c.FixedPrice {
			scales[lowPrices].add(e.counts[i], (c.BasePrice-price)*math.Sqrt(w.prices[g]), 0)
			continue
		}
		adjustment := e.adjustmentSpread(i)
		w.adjustments[i] = 1 / (adjustment.variance() + leastAdjustment*leastAdjustment*price*price)
		scales[highPrices].add(e.counts[i], (c.BasePrice-price)*math.Sqrt(w.prices[g]), 0)
		scales[highAdjustments].add(e.counts[i], (c.Adjustment()-adjustment.mean())*math.Sqrt(w.adjustments[i]), 0)
	}
	scale := func(equation int) float64 { return 1 / max(0.25, scales[equation].squares/scales[equation].weight) }
	for at, g := range e.groups {
		if g.fixedPrice {
			w.prices[at] *= scale(lowPrices)
		} else {
			w.prices[at] *= scale(highPrices)
		}
	}
	for i := range w.adjustments {
		w.adjustments[i] *= scale(highAdjustments)
	}
	return w
}

// adjustmentSpread is that of a high-cost contract's adjustment, given its delays.
func (e *economy) adjustmentSpread(contract int) (s spread) {
	family := e.familyOf(contract)
	law, seller := e.outcomeLaw(e.theta, e.families[family]), e.supplies[family].seller
	delayed, ratio := e.seenDelays(e.theta, &e.contracts[contract])
	delays := law.delayChances(delayed)
	for changed := range 1 << len(e.kinds) {
		chances, size := law.changeChances(delayed, changed)
		variance := 0.0
		for kind, k := range e.kinds {
			if logSD := e.theta[k.changeSize.at+1]; changed>>kind&1 == 1 && finite(logSD) {
				variance += math.Exp(2 * logSD)
			}
		}
		gap := newAtom(chances.high, chances.low*ratio*delays.low/delays.high).gap
		for j, p := range e.posterior[e.groupOf[contract]] {
			s.add(p*chances.high, size+seller.reward(e.menus[family][j].odds, gap), variance)
		}
	}
	return s
}
