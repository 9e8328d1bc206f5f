package negotiation

import (
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/model"
)

// truth lists what a fit of simulate's data should find: the means of the
// primitives, and for a population the parameters too.
func truth(file *settings.File, _ model.Study) (known []model.Known, _ error) {
	if !describesPopulation(file) {
		s, err := readSpec(file)
		if err != nil {
			return nil, err
		}
		b := s.solve().buyer()
		for _, p := range primitives[:len(primitives)-1] {
			known = append(known, model.Known{Name: p.name, Value: p.of(&b)})
		}
		return known, nil
	}
	p, err := readPopulation(file)
	if err != nil {
		return nil, err
	}
	const mostAttributes = 16
	if len(p.attributes) > mostAttributes {
		return nil, usage.Errorf("%s has %d attributes; calibrate sums over all their combinations, so give at most %d", file.Name, len(p.attributes), mostAttributes)
	}
	means := new(statistics)
	p.everyCell().economy(p.theta).addPrimitives(means)
	for _, primitive := range primitives {
		known = append(known, model.Known{Name: primitive.name, Value: means.of(primitive.name)})
	}
	for at, name := range p.names {
		if p.hasTruth(at) {
			known = append(known, model.Known{Name: name, Value: p.theta[at]})
		}
	}
	return known, nil
}

// hasTruth is false of the logit that stands in for soliciting in step 2.
func (l *layout) hasTruth(parameter int) bool {
	return parameter < l.solicits.at || parameter >= l.solicits.end
}

// everyCell has one contract for each combination of attributes, weighted by its chance.
func (p *population) everyCell() *resample {
	in := &input{Attributes: p.attributes, Method: defaultMethod()}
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
