package negotiation

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

type solver struct {
	Bids   int `toml:"bids" help:"negotiation: number of bids for which the menu is priced"`
	Points int `toml:"points" help:"number of evenly spaced outcomes at which a continuous menu is shown"`
}

func (s *solver) Solve(_ context.Context, file *settings.File) (model.Solution, error) {
	if s.Bids < 1 || s.Bids > 1000 || s.Points < 2 || s.Points > 100_000 {
		return nil, usage.Errorf("give --bids from 1 to 1000, and --points from 2 to 100000")
	}
	if describesPopulation(file) {
		return nil, usage.Errorf("%s describes a population of projects, which simulate takes; solve needs one project, with low_cost_share and its outcomes", file.Name)
	}
	primitives, err := readSpec(file)
	if err != nil {
		return nil, err
	}
	return primitives.solve().describe(s.Bids, s.Points), nil
}

// plan is the buyer's best course for one spec.
type plan struct {
	*spec
	project
	seller    seller
	screen    screen
	intensity float64
}

// atoms cuts a continuous outcome at both types' quantiles, with exact masses.
func (s *spec) atoms() (atoms []atom) {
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

func (s *spec) solve() *plan {
	// So high a tolerance gives the risk-neutral menu to rounding.
	extra := s.HighCost - s.LowCost
	p := &plan{spec: s, seller: newSeller(min(s.Tolerance, 1e15*(extra-s.Limit)), s.Limit)}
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
func (p *plan) prices(bids int) (low, high float64) {
	return p.LowCost + rentShare(p.share, bids)*p.rent, p.HighCost - p.screen.value
}

type solution struct {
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
	KnownType *knownTypePrices `json:"known_type_entry,omitempty"`

	doubts []string
}

type knownTypePrices struct {
	Low  float64 `json:"low_cost_price"`
	High float64 `json:"high_cost_price"`
}

func (p *plan) describe(bids, points int) *solution {
	low, high := p.prices(bids)
	repaid, insured, informed := p.reimbursement(p.intensity), p.project, p.project
	insured.rent, insured.premium, informed.rent, informed.premium = p.HighCost-p.LowCost, 0, 0, 0
	s := &solution{
		Bids: bids, LowPrice: low + repaid, HighPrice: high + repaid, Reimbursement: repaid, Rent: low - p.LowCost,
		Payment: p.payment(bids) + repaid, Informed: informed.payment(bids) + repaid, FirstPrice: insured.payment(bids) + repaid,
		Intensity: p.intensity, Gain: p.solicitingGain(p.intensity, p.SearchCost),
	}
	chance, cost := soliciting(s.Gain, p.SolicitationCost, p.SolicitationSD)
	s.Soliciting, s.ExpectedBids, s.TotalCost = chance, 1+chance*p.intensity, p.searchPayment(0)-chance*s.Gain+cost
	if n := float64(bids); p.EntryCost > 0 {
		lowWins, highWins := (1-math.Pow(1-p.share, n))/(n*p.share), math.Pow(1-p.share, n-1)/n
		if finite(p.EntryCost / highWins) {
			s.KnownType = &knownTypePrices{low + p.EntryCost/lowWins, high + p.EntryCost/highWins}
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
		s.doubts = append(s.doubts, "High-cost sellers bring the greater expected benefit. The menu is known to be optimal only if they do not.")
	} else if p.highCost-p.HighCost < p.lowCost-p.LowCost-slack {
		s.doubts = append(s.doubts, "High-cost sellers have the smaller expected cost change. The menu is known to be optimal only if they do not.")
	}
	return s
}

func (s *solution) Doubts() []string { return s.doubts }

func (s *solution) Print(w io.Writer) error {
	var out strings.Builder
	line := func(label string, value float64) {
		fmt.Fprintf(&out, "  %-44s %12s\n", label, report.Precise.Of(value))
	}
	fmt.Fprintf(&out, "The menu when the number of bids is %d\n", s.Bids)
	line("Low-cost contract, fully insured", s.LowPrice)
	line("High-cost contract, with the rewards below", s.HighPrice)
	line("Rent of a low-cost winner", s.Rent)
	if s.Reimbursement > 0 {
		line("Entry costs repaid within either price", s.Reimbursement)
	}
	line("Expected payment", s.Payment)
	line("  in a first-price auction", s.FirstPrice)
	line("  if the buyer knew each seller's cost", s.Informed)
	out.WriteString("\nThe search\n")
	line("Search intensity", s.Intensity)
	line("Solicit if that costs at most", s.Gain)
	line("Chance of soliciting", s.Soliciting)
	line("Expected bids", s.ExpectedBids)
	line("Expected total cost", s.TotalCost)
	rewards := report.Table{Columns: []report.Column{{Name: "Cost change", Format: report.Precise}, {Name: "Reward on top of it", Format: report.Precise}}}
	for i, change := range s.CostChanges {
		rewards.Rows = append(rewards.Rows, []report.Cell{report.Number(change), report.Number(s.Rewards[i])})
	}
	_, err := io.WriteString(w, out.String()+"\n"+rewards.Terminal())
	return err
}
