package scaling

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/report"
)

type solver struct {
	Points     int     `toml:"points" help:"number of evenly spaced costs, ends included"`
	Efficiency float64 `toml:"efficiency" help:"with --score, show the best unit bids of a bidder with this cost multiplier (scaling)"`
	Score      float64 `toml:"score" help:"the score that the unit bids add up to (scaling)"`
}

// portfolioSolution is one bidder's best unit bids.
type portfolioSolution struct {
	Items               []string  `json:"items"`
	UnitBids            []float64 `json:"unit_bids"`
	CertaintyEquivalent float64   `json:"certainty_equivalent"`
	RiskPremium         float64   `json:"risk_premium"`
	ExpectedPayment     float64   `json:"expected_payment"`
}

// auctionSolution is an equilibrium. Its expectations are given an award.
type auctionSolution struct {
	ExpectedPayment float64        `json:"expected_payment"`
	ExpectedScore   float64        `json:"expected_score"`
	RiskPremium     float64        `json:"risk_premium"`
	Regret          float64        `json:"regret"`
	Types           []typeStrategy `json:"types"`
	Entry           *entrySolution `json:"entry,omitempty"`
}

type typeStrategy struct {
	Name       string    `json:"name"`
	Efficiency []float64 `json:"efficiency"`
	Score      []float64 `json:"score"`
}

type entrySolution struct {
	Threshold        float64 `json:"entry_threshold"`
	EntryProbability float64 `json:"entry_probability"`
	AwardProbability float64 `json:"award_probability"`
}

func (v *solver) Solve(_ context.Context, file *settings.File) (model.Solution, error) {
	s, err := readSpec(file)
	switch {
	case err != nil:
		return nil, err
	case s.Projects != nil:
		return nil, usage.Errorf("%s: [projects] serves simulate; solve needs an [[item]] for each item of one project", file.Name)
	case v.Points < 2 || v.Points > 100_000:
		return nil, usage.Errorf("--points is %d; give a number from 2 to 100000", v.Points)
	}
	c, err := s.contract(s.Items)
	if err != nil {
		return nil, usage.Errorf("%s: %w", file.Name, err)
	}
	if v.Efficiency != 0 || v.Score != 0 {
		return v.portfolio(s, c)
	}
	solution, err := v.auction(s, c)
	if err != nil {
		return nil, fmt.Errorf("%s has no equilibrium to show: %w", file.Name, err)
	}
	return solution, nil
}

func (v *solver) portfolio(s *spec, c *contract) (model.Solution, error) {
	switch {
	case !positive(v.Efficiency) || !positive(v.Score):
		return nil, usage.Errorf("give both --efficiency and --score, each above 0")
	case c.share == 0 || len(s.Types) > 0:
		return nil, usage.Errorf("--score needs unit bids and one risk_aversion; remove renegotiation = 0 or the [[type]] tables")
	}
	b := s.population.of(v.Efficiency)
	a := c.appraise(v.Score, b)
	if math.IsNaN(a.worth) {
		return nil, usage.Errorf("--score %g cannot be bid; the minimum unit bids add up to %g", v.Score, c.lowest)
	}
	if b.wealth > 0 && b.wealth+v.Score+c.extra <= b.efficiency*c.value+1e-9*b.wealth {
		return nil, usage.Errorf("--score %g loses more than the bidder's wealth; give a higher one", v.Score)
	}
	solution := &portfolioSolution{CertaintyEquivalent: a.worth, RiskPremium: a.premium, ExpectedPayment: a.payment}
	for i, item := range s.Items {
		solution.Items, solution.UnitBids = append(solution.Items, item.Name), append(solution.UnitBids, c.bids[i]/item.EstimatedQuantity)
	}
	return solution, nil
}

func (v *solver) auction(s *spec, c *contract) (*auctionSolution, error) {
	solution := &auctionSolution{Types: []typeStrategy{}}
	var result outcome
	switch {
	case s.EntryCost != nil:
		m, err := s.entryGame(c).play(c, fineCells)
		if err != nil {
			return nil, err
		}
		result, solution.Entry = m.outcome, &entrySolution{m.threshold, m.bidders / float64(s.Bidders), m.award}
	case len(s.Types) > 0:
		game, err := c.solveGroups(s.groups(), fineTolerance)
		if err != nil {
			return nil, err
		}
		result = game.outcome
		for k, t := range s.Types {
			solution.Types = append(solution.Types, v.tabulate(t.Name, s.population.efficiency, func(efficiency float64) float64 { return game.scoreAt(k, efficiency) }))
		}
	default:
		strategy, err := playFixed(c, newMesh(s.population, fineCells), s.Bidders, s.Ceiling*c.value)
		if err != nil {
			return nil, err
		}
		result, solution.Types = strategy.outcome, []typeStrategy{v.tabulate("all", s.population.efficiency, strategy.scoreAt)}
	}
	solution.ExpectedPayment, solution.ExpectedScore, solution.RiskPremium, solution.Regret = result.payment, result.score, result.premium, result.regret
	return solution, nil
}

func (s *spec) groups() (groups []group) {
	for _, t := range s.Types {
		p := s.population
		p.Aversion = t.RiskAversion
		groups = append(groups, group{p, t.Bidders})
	}
	return groups
}

func (v *solver) tabulate(name string, efficiency dist.Distribution, score func(float64) float64) typeStrategy {
	t := typeStrategy{Name: name}
	low, high := efficiency.Support()
	for i := range v.Points {
		at := low + (high-low)*float64(i)/float64(v.Points-1)
		t.Efficiency, t.Score = append(t.Efficiency, at), append(t.Score, score(at))
	}
	return t
}

func (s *portfolioSolution) Print(w io.Writer) error {
	table := report.Table{Columns: []report.Column{{Name: "Item"}, {Name: "Unit bid", Format: report.Precise}}}
	for i, name := range s.Items {
		table.Rows = append(table.Rows, []report.Cell{report.Text(name), report.Number(s.UnitBids[i])})
	}
	_, err := fmt.Fprintf(w, "%s\nCertainty equivalent: %.7g\nRisk premium: %.7g\nExpected payment: %.7g\n",
		table.Terminal(), s.CertaintyEquivalent, s.RiskPremium, s.ExpectedPayment)
	return err
}

func (s *auctionSolution) Print(w io.Writer) error {
	var text strings.Builder
	if len(s.Types) > 0 {
		table := report.Table{Columns: []report.Column{{Name: "Efficiency", Format: report.Precise}}}
		for _, efficiency := range s.Types[0].Efficiency {
			table.Rows = append(table.Rows, []report.Cell{report.Number(efficiency)})
		}
		for _, t := range s.Types {
			table.Columns = append(table.Columns, report.Column{Name: "Score of " + t.Name, Format: report.Money})
			for i, score := range t.Score {
				table.Rows[i] = append(table.Rows[i], report.Number(score))
			}
		}
		text.WriteString(table.Terminal() + "\n")
	}
	if e := s.Entry; e != nil {
		fmt.Fprintf(&text, "Bidders enter up to an efficiency of %.4g, which is %s of them. The chance of an award is %s; the rest is given one.\n",
			e.Threshold, report.Percent.Of(e.EntryProbability), report.Percent.Of(e.AwardProbability))
	}
	_, err := fmt.Fprintf(w, "%sExpected payment: %.7g\nExpected winning score: %.7g\nWinner's risk premium: %.7g\nRegret: %.1e\n",
		&text, s.ExpectedPayment, s.ExpectedScore, s.RiskPremium, s.Regret)
	return err
}

func (s *auctionSolution) Doubts() []string {
	if s.Regret > refineRegret {
		return []string{fmt.Sprintf("Some bidder gains %s of its expected utility by another score, so this is only near an equilibrium.", report.Percent.Of(s.Regret))}
	}
	return nil
}
