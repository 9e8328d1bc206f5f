package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// project is what a buyer knows of one purchase once its menu is drawn up.
type project struct {
	share float64
	// lowCost and highCost are the sellers' expected costs, cost changes included.
	lowCost, highCost float64
	// rent is what a lone low-cost seller keeps, and premium what a high-cost one is paid for bearing risk.
	rent, premium float64
	entryCost     float64
}

// excess is K: by how much the payment to a lone seller exceeds the low cost.
// Each further bid removes it with the chance that its seller is low-cost.
func (p *project) excess() float64 {
	return (1-p.share)*(p.highCost-p.lowCost+p.premium) + p.share*p.rent
}

// payment is T(n) of Corollary 3.1.
func (p *project) payment(bids int) float64 {
	return p.lowCost + numeric.Power(1-p.share, bids-1)*p.excess()
}

// entryMultiple is how many entry costs the winner is repaid under a search
// intensity (appendix H.3), and its derivative.
func entryMultiple(intensity float64) (multiple, slope float64) {
	if intensity < 1e-4 {
		return 1 + intensity*(0.5+intensity/12), 0.5 + intensity/6
	}
	some := -math.Expm1(-intensity)
	return intensity / some, (some - intensity*(1-some)) / (some * some)
}

func (p *project) reimbursement(intensity float64) float64 {
	if p.entryCost == 0 {
		return 0
	}
	multiple, _ := entryMultiple(intensity)
	return p.entryCost * multiple
}

// searchPayment is the expected payment when a Poisson number of sellers join the first.
func (p *project) searchPayment(intensity float64) float64 {
	return p.lowCost + math.Exp(-p.share*intensity)*p.excess() + p.reimbursement(intensity)
}

// marginalSaving is the search cost at which an intensity is optimal: equation (24).
func (p *project) marginalSaving(intensity float64) float64 {
	saving := p.share * math.Exp(-p.share*intensity) * p.excess()
	if p.entryCost == 0 {
		return saving
	}
	_, slope := entryMultiple(intensity)
	return saving - p.entryCost*slope
}

// bestIntensity needs a positive search or entry cost.
func (p *project) bestIntensity(searchCost float64) float64 {
	// An entry cost adds between a half and the whole of itself to the margin.
	most := math.Log(p.share*p.excess()/(searchCost+p.entryCost/2)) / p.share
	if !(most > 0) {
		return 0
	}
	if p.entryCost == 0 {
		return most
	}
	gain := func(intensity float64) float64 { return p.marginalSaving(intensity) - searchCost }
	return numeric.Root(gain, 0, most, gain(0), min(gain(most), 0), 1e-10)
}

// solicitingGain is Ω of equation (17): the most that the buyer would pay to solicit.
func (p *project) solicitingGain(intensity, searchCost float64) float64 {
	return -math.Expm1(-p.share*intensity)*p.excess() - p.reimbursement(intensity) + p.entryCost - searchCost*intensity
}

func normalCDF(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// soliciting returns the chance that a normal solicitation cost is below the
// gain, and that cost's expectation, counted only where it is paid.
func soliciting(gain, mean, sd float64) (chance, cost float64) {
	if sd == 0 {
		if mean <= gain {
			return 1, mean
		}
		return 0, 0
	}
	z := (gain - mean) / sd
	chance = normalCDF(z)
	return chance, mean*chance - sd*dist.NormalDensity(z)
}
