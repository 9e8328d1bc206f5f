package maths

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// PortfolioSolution is one bidder's best unit bids.
type PortfolioSolution struct {
	Items               []string  `json:"items"`
	UnitBids            []float64 `json:"unit_bids"`
	CertaintyEquivalent float64   `json:"certainty_equivalent"`
	RiskPremium         float64   `json:"risk_premium"`
	ExpectedPayment     float64   `json:"expected_payment"`
}

// AuctionSolution is an equilibrium. Its expectations are given an award.
type AuctionSolution struct {
	ExpectedPayment float64        `json:"expected_payment"`
	ExpectedScore   float64        `json:"expected_score"`
	RiskPremium     float64        `json:"risk_premium"`
	Regret          float64        `json:"regret"`
	Types           []TypeStrategy `json:"types"`
	Entry           *EntrySolution `json:"entry,omitempty"`
}

// TypeStrategy is the scores of one type of bidder.
type TypeStrategy struct {
	Name       string    `json:"name"`
	Efficiency []float64 `json:"efficiency"`
	Score      []float64 `json:"score"`
}

// EntrySolution says who enters.
type EntrySolution struct {
	Threshold        float64 `json:"entry_threshold"`
	EntryProbability float64 `json:"entry_probability"`
	AwardProbability float64 `json:"award_probability"`
}

// BestBids returns the unit bids of one bidder at one score.
func (s *Game) BestBids(efficiency, score float64) (*PortfolioSolution, error) {
	c, err := s.contract(s.Items)
	if err != nil {
		return nil, err
	}
	b := s.population.of(efficiency)
	a := c.appraise(score, b)
	if score > c.highest && math.IsNaN(a.worth) {
		return nil, fmt.Errorf("--score %g cannot be bid; the maximum unit bids add up to %g", score, c.highest)
	}
	if math.IsNaN(a.worth) {
		return nil, fmt.Errorf("--score %g cannot be bid; the minimum unit bids add up to %g", score, c.lowest)
	}
	if b.wealth > 0 && b.wealth+score+c.extra <= b.efficiency*c.value+1e-9*b.wealth {
		return nil, fmt.Errorf("--score %g loses more than the bidder's wealth; give a higher one", score)
	}
	solution := &PortfolioSolution{CertaintyEquivalent: a.worth, RiskPremium: a.premium, ExpectedPayment: a.payment}
	for i, item := range s.Items {
		solution.Items, solution.UnitBids = append(solution.Items, item.Name),
			append(solution.UnitBids, c.bids[i]/item.EstimatedQuantity)
	}
	return solution, nil
}

// SolveAuction returns the equilibrium, with each type's score at that many efficiencies.
func (s *Game) SolveAuction(points int) (*AuctionSolution, error) {
	c, err := s.contract(s.Items)
	if err != nil {
		return nil, err
	}
	solution := &AuctionSolution{Types: []TypeStrategy{}}
	var result outcome
	switch {
	case s.EntryCost != nil:
		m, err := s.entryGame(c).solve(c, fineCells)
		if err != nil {
			return nil, err
		}
		result, solution.Entry = m.outcome, &EntrySolution{m.threshold, m.bidders / float64(s.Bidders), m.award}
	case len(s.Types) > 0:
		groups, err := c.solveGroups(s.groups(), fineTolerance)
		if err != nil {
			return nil, err
		}
		result = groups.outcome
		for k, t := range s.Types {
			solution.Types = append(solution.Types,
				tabulate(t.Name, points, s.population.efficiency, func(efficiency float64) float64 {
					return groups.scoreAt(k, efficiency)
				}))
		}
	default:
		strategy, err := solveFixed(c, newMesh(s.population, fineCells), s.Bidders, s.Ceiling*c.value)
		if err != nil {
			return nil, err
		}
		result, solution.Types = strategy.outcome,
			[]TypeStrategy{tabulate("all", points, s.population.efficiency, strategy.scoreAt)}
	}
	solution.ExpectedPayment, solution.ExpectedScore, solution.RiskPremium, solution.Regret = result.payment,
		result.score, result.premium, result.regret
	return solution, nil
}

func (s *Game) groups() (groups []group) {
	for _, t := range s.Types {
		p := s.population
		p.Aversion = t.RiskAversion
		groups = append(groups, group{p, t.Bidders})
	}
	return groups
}

func tabulate(name string, points int, efficiency dist.Distribution, score func(float64) float64) TypeStrategy {
	t := TypeStrategy{Name: name}
	low, high := efficiency.Support()
	for i := range points {
		at := low + (high-low)*float64(i)/float64(points-1)
		t.Efficiency, t.Score = append(t.Efficiency, at), append(t.Score, score(at))
	}
	return t
}
