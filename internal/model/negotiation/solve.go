package negotiation

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/negotiation/maths"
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
	return solution{primitives.Solve().Describe(s.Bids, s.Points)}, nil
}

// solution is what `solve` prints.
type solution struct{ *maths.Solution }

func (s solution) Doubts() []string { return s.Caveats }

func (s solution) Print(w io.Writer) error {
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
