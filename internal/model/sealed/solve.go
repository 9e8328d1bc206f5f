package sealed

import (
	"context"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// NewSolver returns the settings of `solve` for a first-price auction, at their defaults.
func NewSolver() model.Solver { return &solver{Points: 11} }

type solver struct {
	Points int `toml:"points" help:"number of evenly spaced costs at which to give bids, ends included"`
}

func (s *solver) Solve(_ context.Context, file *settings.File) (model.Solution, error) {
	spec, err := auctionspec.Read(file)
	if err != nil {
		return nil, err
	}
	if s.Points < 2 || s.Points > 1_000_000 {
		return nil, usage.Errorf("--points is %d; give a number from 2 to a million", s.Points)
	}
	solution, tolerance, err := auctionspec.Solve(spec.Game(spec.Lineup()))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	miss := solution.Identities()
	result := &solved{
		Regret: solution.Regret(), Tolerance: tolerance, sale: spec.HighestWins, uncertified: solution.Certify(),
		ChancesError: miss.Chances, EnvelopeError: miss.Envelope, RevenueError: miss.Revenue,
	}
	for k, t := range spec.Types {
		kind := solvedType{Name: t.Name, Bidders: spec.Lineup()[k]}
		low, high := spec.Costs[k].Support()
		for i := range s.Points {
			part := float64(i) / float64(s.Points-1)
			cost := low*(1-part) + high*part
			kind.Cost, kind.Bid = append(kind.Cost, cost), append(kind.Bid, nil)
			if bid, bids := solution.Bid(k, spec.Sign()*cost); bids && kind.Bidders > 0 {
				kind.Bid[i] = new(spec.Sign()*bid + 0)
			}
		}
		if kind.EntryProbability = 1; spec.Reserve != nil {
			if kind.EntryProbability = dist.Survival(spec.Costs[k], *spec.Reserve); !spec.HighestWins {
				kind.EntryProbability = 1 - kind.EntryProbability
			}
		}
		result.Types = append(result.Types, kind)
	}
	result.addAwards(spec, solution)
	return result, nil
}

func (s *solved) addAwards(spec *auctionspec.Auction, solution *equilibrium.Solution) {
	solution.Awards(func(a equilibrium.Award) {
		s.Types[a.Type].WinProbability += a.Probability
		s.Types[a.Type].ExpectedProfit += a.Probability * (a.Bid - a.Cost)
		s.AwardProbability += a.Probability
		s.EfficientShare += a.Efficient
		s.ExpectedPayment += a.Probability * spec.Sign() * a.Bid
	})
	s.AwardProbability, s.EfficientShare = min(s.AwardProbability, 1), min(s.EfficientShare, 1)
	if spec.Reserve != nil && !spec.HighestWins {
		// A distant reserve would magnify the quadrature's error in the chance of an award.
		nobody := 1.0
		for k, t := range s.Types {
			nobody *= numeric.Power(dist.Survival(spec.Costs[k], *spec.Reserve), t.Bidders)
		}
		s.ExpectedPayment += nobody * *spec.Reserve
	}
}

// solved is what `solve` prints.
type solved struct {
	Types            []solvedType `json:"types"`
	ExpectedPayment  float64      `json:"expected_payment"`
	AwardProbability float64      `json:"award_probability"`
	EfficientShare   float64      `json:"efficient_share"`
	Regret           float64      `json:"regret"`
	Tolerance        float64      `json:"tolerance"`
	ChancesError     float64      `json:"chances_error"`
	EnvelopeError    float64      `json:"envelope_error"`
	RevenueError     float64      `json:"revenue_error"`
	sale             bool
	uncertified      error
}

type solvedType struct {
	Name             string     `json:"name"`
	Bidders          int        `json:"bidders"`
	Cost             []float64  `json:"cost"`
	Bid              []*float64 `json:"bid"`
	WinProbability   float64    `json:"win_probability"`
	EntryProbability float64    `json:"entry_probability"`
	ExpectedProfit   float64    `json:"expected_profit"`
}

func (s *solved) Doubts() (doubts []string) {
	if s.uncertified != nil {
		doubts = append(doubts, s.uncertified.Error())
	}
	if s.Tolerance > 1e-7 {
		doubts = append(doubts, fmt.Sprintf("this game was solved only to %g of the range of costs", s.Tolerance))
	}
	return doubts
}

func (s *solved) Print(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	drawn := "cost"
	if s.sale {
		drawn = "value"
	}
	for _, t := range s.Types {
		fmt.Fprintf(out, "Type %s: bidders %d, chance of winning %.4f, expected profit %.6g\n%s\tbid\t\n",
			report.TerminalText(t.Name), t.Bidders, t.WinProbability, t.ExpectedProfit, drawn)
		for i, cost := range t.Cost {
			bid := "none"
			if t.Bid[i] != nil {
				bid = fmt.Sprintf("%.7g", *t.Bid[i])
			}
			fmt.Fprintf(out, "%.7g\t%s\t\n", cost, bid)
		}
		fmt.Fprintln(out)
	}
	fmt.Fprintf(out, "Expected payment %.7g; chance of an award %.4f, and of an efficient one %.4f; regret %.1e\n",
		s.ExpectedPayment, s.AwardProbability, s.EfficientShare, s.Regret)
	return out.Flush()
}
