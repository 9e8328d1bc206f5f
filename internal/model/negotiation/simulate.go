package negotiation

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// simulatedDays is every simulated contract's base duration. The model has only delays relative to it.
const simulatedDays = 180

// contractSource draws a contract, and returns its share of low-cost sellers too.
type contractSource func(*rand.Rand) (contracts.Contract, float64, error)

func readSource(file *settings.File) (contractSource, []contracts.Attribute, error) {
	if describesPopulation(file) {
		p, err := readPopulation(file)
		if err != nil {
			return nil, nil, err
		}
		return p.draw, p.attributes, nil
	}
	s, err := readSpec(file)
	if err != nil {
		return nil, nil, err
	}
	return s.solve().draw, nil, nil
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
		if !finite(c.BasePrice + c.Adjustment()) {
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

// play draws the solicitation cost and the sellers, and awards the contract.
func (b *buyer) play(c *contracts.Contract, random *rand.Rand) {
	c.Solicited, c.Offers, c.BaseDays = b.solicitationMean+b.solicitationSD*random.NormFloat64() <= b.gain(), 1, simulatedDays
	intensity := numeric.Indicator(c.Solicited) * b.intensity
	if intensity > 0 {
		c.Offers += int(distuv.Poisson{Lambda: intensity, Src: random}.Rand())
	}
	for seller := 0; seller < c.Offers && !c.FixedPrice; seller++ {
		c.FixedPrice = random.Float64() < b.share
	}
	margin := b.extraCost - b.value
	if c.FixedPrice {
		margin = rentShare(b.share, c.Offers) * b.rent
	}
	c.BasePrice = b.initialCost + margin + b.reimbursement(intensity)
}

func (p *plan) buyer() buyer {
	return buyer{
		menu: &menu{p.project, p.screen, p.LowCost, p.HighCost - p.LowCost}, intensity: p.intensity, searchCost: p.SearchCost,
		solicitationMean: p.SolicitationCost, solicitationSD: p.SolicitationSD,
	}
}

func (p *plan) draw(random *rand.Rand) (c contracts.Contract, share float64, _ error) {
	b := p.buyer()
	b.play(&c, random)
	var gap float64
	if p.Continuous != nil {
		law, high := p.Continuous.laws()
		if !c.FixedPrice {
			law = high
		}
		c.PriceChange[0] = law.atScore(random.NormFloat64())
		gap = p.Continuous.gap(c.PriceChange[0])
	}
	left := random.Float64()
	for _, o := range p.Outcomes {
		chance := o.High
		if c.FixedPrice {
			chance = o.Low
		}
		if left >= 0 && chance > 0 {
			c.PriceChange[0], c.Delay[0], gap, left = o.CostChange, o.DelayDays, 1-o.Low/o.High, left-chance
		}
	}
	if !c.FixedPrice {
		c.PriceChange[0] += p.seller.reward(p.screen.odds, gap)
	}
	return c, p.share, nil
}
