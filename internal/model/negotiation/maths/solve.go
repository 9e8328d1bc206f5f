package maths

import (
	"math"
	"slices"
)

// Plan is the buyer's best course for one spec.
type Plan struct {
	*Spec
	project
	seller    seller
	screen    screen
	intensity float64
}

// atoms cuts a continuous outcome at both types' quantiles, with exact masses.
func (s *Spec) atoms() (atoms []atom) {
	for _, o := range s.Outcomes {
		atoms = append(atoms, newAtom(o.High, o.Low))
	}
	if s.Continuous == nil {
		return atoms
	}
	const reach, cutsPerScore = 7, 1000
	low, high := s.Continuous.laws()
	var cuts []float64
	for i := -reach * cutsPerScore; i <= reach*cutsPerScore; i++ {
		cuts = append(cuts, low.atScore(float64(i)/cutsPerScore), high.atScore(float64(i)/cutsPerScore))
	}
	slices.Sort(cuts)
	for i := 1; i < len(cuts); i++ {
		if p0, p1 := high.mass(cuts[i-1], cuts[i]), low.mass(cuts[i-1], cuts[i]); p0+p1 > 0 {
			atoms = append(atoms, newAtom(p0, p1))
		}
	}
	return atoms
}

// Solve returns the best menu and search.
func (s *Spec) Solve() *Plan {
	// So high a tolerance gives the risk-neutral menu to rounding.
	extra := s.HighCost - s.LowCost
	p := &Plan{Spec: s, seller: newSeller(min(s.Tolerance, 1e15*(extra-s.Limit)), s.Limit)}
	atoms := s.atoms()
	p.screen = p.seller.bestScreen(s.Share, extra, atoms, 0, exactStep)
	p.project = project{
		share: s.Share, lowCost: s.LowCost, highCost: s.HighCost, entryCost: s.EntryCost,
		rent: extra - p.screen.deterrent, premium: p.seller.meanReward(p.screen.odds, atoms) - p.screen.value,
	}
	if p.rent < 1e-12*extra {
		p.rent = 0
	}
	for _, o := range s.Outcomes {
		p.lowCost += o.Low * o.CostChange
		p.highCost += o.High * o.CostChange
	}
	if s.Continuous != nil {
		p.lowCost += s.Continuous.MeanLow
		p.highCost += s.Continuous.MeanHigh
	}
	p.intensity = p.bestIntensity(s.SearchCost)
	return p
}

// prices are the base prices of Theorem 3.1, before any entry cost is repaid.
func (p *Plan) prices(bids int) (low, high float64) {
	return p.LowCost + rentShare(p.share, bids)*p.rent, p.HighCost - p.screen.value
}

// Solution describes a plan, with the menu priced for some number of bids.
type Solution struct {
	Bids          int       `json:"bids"`
	LowPrice      float64   `json:"low_cost_price"`
	HighPrice     float64   `json:"high_cost_price"`
	CostChanges   []float64 `json:"cost_changes"`
	Rewards       []float64 `json:"rewards"`
	Payment       float64   `json:"expected_payment"`
	Informed      float64   `json:"full_information_payment"`
	FirstPrice    float64   `json:"first_price_payment"`
	Rent          float64   `json:"low_cost_rent"`
	Intensity     float64   `json:"search_intensity"`
	Gain          float64   `json:"solicitation_threshold"`
	Soliciting    float64   `json:"solicitation_probability"`
	ExpectedBids  float64   `json:"expected_bids"`
	TotalCost     float64   `json:"expected_total_cost"`
	Reimbursement float64   `json:"entry_reimbursement"`
	// KnownType is the menu of Corollary 3.2.
	KnownType *KnownTypePrices `json:"known_type_entry,omitempty"`

	// Caveats say why the menu may not be optimal.
	Caveats []string `json:"-"`
}

// KnownTypePrices are the prices if sellers know their type when they pay to enter.
type KnownTypePrices struct {
	Low  float64 `json:"low_cost_price"`
	High float64 `json:"high_cost_price"`
}

// Describe gives a continuous outcome's rewards at that many points.
func (p *Plan) Describe(bids, points int) *Solution {
	low, high := p.prices(bids)
	repaid, insured, informed := p.reimbursement(p.intensity), p.project, p.project
	insured.rent, insured.premium, informed.rent, informed.premium = p.HighCost-p.LowCost, 0, 0, 0
	s := &Solution{
		Bids: bids, LowPrice: low + repaid, HighPrice: high + repaid, Reimbursement: repaid, Rent: low - p.LowCost,
		Payment: p.payment(bids) + repaid, Informed: informed.payment(bids) + repaid, FirstPrice: insured.payment(bids) + repaid,
		Intensity: p.intensity, Gain: p.solicitingGain(p.intensity, p.SearchCost),
	}
	chance, cost := soliciting(s.Gain, p.SolicitationCost, p.SolicitationSD)
	s.Soliciting, s.ExpectedBids, s.TotalCost = chance, 1+chance*p.intensity, p.searchPayment(0)-chance*s.Gain+cost
	if n := float64(bids); p.EntryCost > 0 {
		lowWins, highWins := (1-math.Pow(1-p.share, n))/(n*p.share), math.Pow(1-p.share, n-1)/n
		if finite(p.EntryCost / highWins) {
			s.KnownType = &KnownTypePrices{low + p.EntryCost/lowWins, high + p.EntryCost/highWins}
		}
	}
	benefitGap := 0.0
	for _, o := range p.Outcomes {
		s.CostChanges, s.Rewards = append(s.CostChanges, o.CostChange), append(s.Rewards, p.seller.reward(p.screen.odds, 1-o.Low/o.High))
		benefitGap += (o.High - o.Low) * o.Benefit
	}
	if c := p.Continuous; c != nil {
		low, high := c.laws()
		from, to := min(low.atScore(-3), high.atScore(-3)), max(low.atScore(3), high.atScore(3))
		for i := range points {
			x := from + (to-from)*float64(i)/float64(points-1)
			s.CostChanges, s.Rewards = append(s.CostChanges, x), append(s.Rewards, p.seller.reward(p.screen.odds, c.gap(x)))
		}
	}
	if slack := 1e-9 * (p.HighCost - p.LowCost); benefitGap > slack {
		s.Caveats = append(s.Caveats, "High-cost sellers bring the greater expected benefit. The menu is known to be optimal only if they do not.")
	} else if p.highCost-p.HighCost < p.lowCost-p.LowCost-slack {
		s.Caveats = append(s.Caveats, "High-cost sellers have the smaller expected cost change. The menu is known to be optimal only if they do not.")
	}
	return s
}
