package negotiation

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// contractSource draws a contract, and returns its share of low-cost sellers too.
type contractSource func(*rand.Rand) (contracts.Contract, float64, error)

func readSource(file *settings.File) (contractSource, []contracts.Attribute, error) {
	if describesPopulation(file) {
		p, err := readPopulation(file)
		if err != nil {
			return nil, nil, err
		}
		return p.Draw, p.Columns(), nil
	}
	s, err := readSpec(file)
	if err != nil {
		return nil, nil, err
	}
	return s.Solve().Draw, nil, nil
}

func simulate(ctx context.Context, file *settings.File, count int, seed uint64, row model.Row) error {
	source, attributes, err := readSource(file)
	if err != nil {
		return err
	}
	cells := []any{"contract", "solicited", "offers", "contract_type", "base_price", "base_days"}
	for _, kind := range contracts.KindNames {
		cells = append(cells, kind+"_price_change", kind+"_delay")
	}
	for _, a := range attributes {
		cells = append(cells, contracts.ScopeNames[a.Scope]+"_"+a.Name)
	}
	row(append(cells, "true_low_cost_share")...)
	for i := 0; i < count && ctx.Err() == nil; i++ {
		c, share, err := source(random.New(seed, "negotiation", i, 0))
		if err != nil {
			return err
		}
		if price := c.BasePrice + c.Adjustment(); math.IsNaN(price) || math.IsInf(price, 0) {
			return usage.Errorf("%s gives contract %d a price that is not finite; check the scale of the parameters, several of which are logs", file.Name, i+1)
		}
		contractType := "other"
		if c.FixedPrice {
			contractType = "fixed"
		}
		cells = []any{i + 1, int(numeric.Indicator(c.Solicited)), c.Offers, contractType, c.BasePrice, c.BaseDays}
		for kind := range contracts.Kinds {
			cells = append(cells, c.PriceChange[kind], c.Delay[kind])
		}
		for _, value := range c.Attributes {
			cells = append(cells, int(value))
		}
		row(append(cells, share)...)
	}
	return ctx.Err()
}

// truth lists what a fit of simulate's data should find.
func truth(file *settings.File, _ model.Study) ([]model.Known, error) {
	if !describesPopulation(file) {
		s, err := readSpec(file)
		if err != nil {
			return nil, err
		}
		return known(s.Solve().Truth()), nil
	}
	p, err := readPopulation(file)
	if err != nil {
		return nil, err
	}
	const mostAttributes = 16
	if len(p.Attributes) > mostAttributes {
		return nil, usage.Errorf("%s has %d attributes; calibrate sums over all their combinations, so give at most %d",
			file.Name, len(p.Attributes), mostAttributes)
	}
	return known(p.Truth()), nil
}

func known(names []string, values []float64) (list []model.Known) {
	for i, name := range names {
		list = append(list, model.Known{Name: name, Value: values[i]})
	}
	return list
}
