package maths

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// simulatedDays is every simulated contract's base duration. The model has only delays relative to it.
const simulatedDays = 180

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

func (p *Plan) buyer() buyer {
	return buyer{
		menu: &menu{p.project, p.screen, p.LowCost, p.HighCost - p.LowCost}, intensity: p.intensity, searchCost: p.SearchCost,
		solicitationMean: p.SolicitationCost, solicitationSD: p.SolicitationSD,
	}
}

// Draw returns a contract, and the share of low-cost sellers that it had.
func (p *Plan) Draw(random *rand.Rand) (c contracts.Contract, share float64, _ error) {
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
