package maths

import "github.com/lowbid-project/lowbid/internal/data/contracts"

// Truth lists the primitives that a fit of the plan's contracts should find.
func (p *Plan) Truth() (names []string, values []float64) {
	b := p.buyer()
	for _, primitive := range Primitives[:len(Primitives)-1] {
		names, values = append(names, primitive.Name), append(values, primitive.of(&b))
	}
	return names, values
}

// Truth lists the means of the primitives, over every combination of attributes, and then the parameters.
func (p *Population) Truth() (names []string, values []float64) {
	means := new(statistics)
	p.everyCell().economy(p.theta).addPrimitives(means)
	for _, primitive := range Primitives {
		names, values = append(names, primitive.Name), append(values, means.of(primitive.Name))
	}
	for at, name := range p.names {
		if p.hasTruth(at) {
			names, values = append(names, name), append(values, p.theta[at])
		}
	}
	return names, values
}

// hasTruth is false of the logit that stands in for soliciting in step 2.
func (l *layout) hasTruth(parameter int) bool {
	return parameter < l.solicits.at || parameter >= l.solicits.end
}

// everyCell has one contract for each combination of attributes, weighted by its chance.
func (p *Population) everyCell() *resample {
	in := &Input{Attributes: p.attributes, Method: DefaultMethod()}
	in.Method.EntryCost, in.Method.SharePoints, in.Method.OutcomePoints = p.EntryShare, 100, simulatedOutcomePoints
	var chances []float64
	for combination := range 1 << len(p.Attributes) {
		c, chance := contracts.Contract{Offers: 1}, 1.0
		for i, a := range p.Attributes {
			if c.Attributes = append(c.Attributes, byte(combination>>i&1)); c.Attributes[i] == 1 {
				chance *= a.Frequency
			} else {
				chance *= 1 - a.Frequency
			}
		}
		in.Contracts, chances = append(in.Contracts, c), append(chances, chance)
	}
	return newDesign(in).weighted(chances)
}
