package scaling

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

type solver struct {
	Points     int     `toml:"points" help:"number of evenly spaced costs, ends included"`
	Efficiency float64 `toml:"efficiency" help:"with --score, show the best unit bids of a bidder with this cost multiplier (scaling)"`
	Score      float64 `toml:"score" help:"the score that the unit bids add up to (scaling)"`
}

func (v *solver) Solve(_ context.Context, file *settings.File) (model.Solution, error) {
	s, err := readSpec(file)
	switch {
	case err != nil:
		return nil, err
	case s.Projects != nil:
		return nil, usage.Errorf("%s: [projects] serves simulate; solve needs an [[item]] for each item of one "+
			"project", file.Name)
	case v.Points < 2 || v.Points > 100_000:
		return nil, usage.Errorf("--points is %d; give a number from 2 to 100000", v.Points)
	}
	if v.Efficiency != 0 || v.Score != 0 {
		return v.portfolio(s)
	}
	solution, err := s.SolveAuction(v.Points)
	if errors.As(err, new(maths.Obstacle)) {
		return nil, fmt.Errorf("%s has no equilibrium to show: %w", file.Name, err)
	} else if err != nil {
		return nil, usage.Errorf("%s: %w", file.Name, err)
	}
	return (*shownAuction)(solution), nil
}

func (v *solver) portfolio(s *spec) (model.Solution, error) {
	switch {
	case !maths.Positive(v.Efficiency) || !maths.Positive(v.Score):
		return nil, usage.Errorf("give both --efficiency and --score, each above 0")
	case s.Renegotiation == 0 || len(s.Types) > 0:
		return nil, usage.Errorf("--score needs unit bids and one risk_aversion; remove renegotiation = 0 or the " +
			"[[type]] tables")
	}
	solution, err := s.BestBids(v.Efficiency, v.Score)
	if err != nil {
		return nil, usage.Mark(err)
	}
	return (*shownPortfolio)(solution), nil
}

type (
	shownPortfolio maths.PortfolioSolution
	shownAuction   maths.AuctionSolution
)

func (s *shownPortfolio) Print(w io.Writer) error {
	table := report.Table{Columns: []report.Column{{Name: "Item"}, {Name: "Unit bid", Format: report.Precise}}}
	for i, name := range s.Items {
		table.Rows = append(table.Rows, []report.Cell{report.Text(name), report.Number(s.UnitBids[i])})
	}
	_, err := fmt.Fprintf(w, "%s\nCertainty equivalent: %.7g\nRisk premium: %.7g\nExpected payment: %.7g\n",
		table.Terminal(), s.CertaintyEquivalent, s.RiskPremium, s.ExpectedPayment)
	return err
}

func (s *shownAuction) Print(w io.Writer) error {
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
		fmt.Fprintf(&text, "Bidders enter up to an efficiency of %.4g, which is %s of them. The chance of an award "+
			"is %s; the rest is given one.\n",
			e.Threshold, report.Percent.Of(e.EntryProbability), report.Percent.Of(e.AwardProbability))
	}
	_, err := fmt.Fprintf(w, "%sExpected payment: %.7g\nExpected winning score: %.7g\nWinner's risk premium: "+
		"%.7g\nRegret: %.1e\n",
		&text, s.ExpectedPayment, s.ExpectedScore, s.RiskPremium, s.Regret)
	return err
}

func (s *shownAuction) Doubts() []string {
	if s.Regret > maths.RefineRegret {
		return []string{fmt.Sprintf("Some bidder gains %s of its expected utility by another score, so this is only "+
			"near an equilibrium.", report.Percent.Of(s.Regret))}
	}
	return nil
}
