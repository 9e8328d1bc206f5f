package entry

import (
	"context"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

type solver struct {
	Points      int `toml:"points" help:"number of evenly spaced costs at which to give bids, ends included"`
	Equilibrium int `toml:"equilibrium" help:"entry: which of the listed equilibria to use; the first is the stable one with the most bidders"`
}

// solved is what `solve` prints. Its own figures are those of the equilibrium in use.
type solved struct {
	Types           []solvedType        `json:"types"`
	ExpectedPayment float64             `json:"expected_payment"`
	Regret          float64             `json:"regret"`
	Tolerance       float64             `json:"tolerance"`
	Equilibria      []solvedEquilibrium `json:"equilibria"`
	Auctions        []solvedAuction     `json:"auctions"`
	complete        bool
}

type solvedType struct {
	Name      string    `json:"name"`
	Potential int       `json:"potential_bidders"`
	Cost      []float64 `json:"cost"`
	// Bid is for the auction that every potential bidder enters.
	Bid              []*float64 `json:"bid"`
	WinProbability   float64    `json:"win_probability"`
	EntryProbability float64    `json:"entry_probability"`
	// EntryThreshold is an entrant's expected profit, before its entry cost.
	EntryThreshold float64 `json:"entry_threshold"`
}

type solvedEquilibrium struct {
	EntryProbability []float64 `json:"entry_probability"`
	WinProbability   []float64 `json:"win_probability"`
	ExpectedPayment  float64   `json:"expected_payment"`
	Stable           bool      `json:"stable"`
	Used             bool      `json:"used"`
}

type solvedAuction struct {
	Bidders         []int        `json:"bidders"`
	Probability     float64      `json:"probability"`
	ExpectedProfit  []float64    `json:"expected_profit"`
	ExpectedPayment float64      `json:"expected_payment"`
	Bid             [][]*float64 `json:"bid"`
}

func (s *solver) Solve(ctx context.Context, file *settings.File) (model.Solution, error) {
	spec, err := readSpec(file)
	if err != nil {
		return nil, err
	}
	if most := 10_000_000 / ((spec.potential[0] + 1) * (spec.potential[1] + 1)); s.Points < 2 || s.Points > most {
		return nil, usage.Errorf("--points is %d; give a number from 2 to %d", s.Points, most)
	}
	st, err := spec.solveAuctions(ctx, spec.potential)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	g := st.game(spec.potential, 1)
	found := g.Equilibria(maths.FineScan)
	if len(found) == 0 {
		return nil, fmt.Errorf("%s: %w", file.Name, maths.ErrNoEquilibrium)
	}
	if s.Equilibrium < 1 || s.Equilibrium > len(found) {
		return nil, usage.Errorf("--equilibrium is %d, and this game has %d; give a number from 1 to that", s.Equilibrium,
			len(found))
	}
	result := &solved{Regret: st.regret, Tolerance: st.tolerance, complete: maths.Complete(found)}
	types := len(spec.Types)
	for i, e := range found {
		var mean maths.Award
		g.EachTurnout(e.P, func(n maths.Counts, chance float64) { mean.Add(chance, st.awards.At(n)) })
		result.Equilibria = append(result.Equilibria,
			solvedEquilibrium{e.P[:types], mean.Wins[:types], st.buyerPays(&mean), e.Stable, i+1 == s.Equilibrium})
	}
	result.describe(st, g, s.Equilibrium-1, found[s.Equilibrium-1].P, s.Points)
	return result, nil
}

// buyerPays adds the reserve, which the buyer pays when nobody bids.
func (s *spec) buyerPays(a *maths.Award) float64 {
	return a.Payment + max(0, 1-a.Wins[0]-a.Wins[1])*s.Reserve
}

func (s *solved) describe(st *stages, g *maths.Game, used int, p maths.Pair, points int) {
	thresholds, _ := g.Thresholds(p)
	s.ExpectedPayment = s.Equilibria[used].ExpectedPayment
	for k, t := range st.Types {
		kind := solvedType{Name: t.Name, Potential: t.Potential, WinProbability: s.Equilibria[used].WinProbability[k],
			EntryProbability: p[k], EntryThreshold: thresholds[k]}
		low, high := st.bidding.Cost[k].Support()
		for i := range points {
			share := float64(i) / float64(points-1)
			kind.Cost = append(kind.Cost, low*(1-share)+high*share)
		}
		s.Types = append(s.Types, kind)
	}
	g.EachTurnout(p, func(n maths.Counts, chance float64) {
		auction := solvedAuction{n[:len(s.Types)], chance, st.profits.At(n)[:len(s.Types)], st.buyerPays(st.awards.At(n)),
			nil}
		for k := range s.Types {
			bids := make([]*float64, points)
			for i := 0; i < points && n[k] > 0; i++ {
				if bid, made := (*st.solutions.At(n)).Bid(k, s.Types[k].Cost[i]); made {
					bids[i] = &bid
				}
			}
			auction.Bid, s.Types[k].Bid = append(auction.Bid, bids), bids // full entry comes last
		}
		s.Auctions = append(s.Auctions, auction)
	})
}

func (s *solved) Doubts() (doubts []string) {
	if !(s.Regret < auctionspec.MaxRegret) {
		doubts = append(doubts, fmt.Sprintf("these bids are not certified: a bidder would gain %.2g of its expected "+
			"profit by another bid", s.Regret))
	}
	if s.Tolerance > 1e-7 {
		doubts = append(doubts, fmt.Sprintf("an auction was solved only to %g of the range of costs", s.Tolerance))
	}
	if len(s.Equilibria) > 1 {
		doubts = append(doubts, fmt.Sprintf("the entry game has %d equilibria; choose among them with --equilibrium",
			len(s.Equilibria)))
	}
	if !s.complete {
		doubts = append(doubts, "the list of equilibria may be incomplete: two lie very close together, or the best "+
			"responses touch")
	}
	return doubts
}

func (s *solved) Print(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	header := func(first string, titles ...string) {
		fmt.Fprint(out, first)
		for _, title := range titles {
			for _, t := range s.Types {
				fmt.Fprintf(out, "%s[%s]\t", title, report.TerminalText(t.Name))
			}
		}
		fmt.Fprintln(out, "payment\t")
	}
	numbers := func(values ...float64) {
		for _, value := range values {
			fmt.Fprintf(out, "%.6f\t", value)
		}
	}
	fmt.Fprintln(out, "Auctions, with each entrant's expected profit (--json has the bids)")
	header("chance\t", "bidders", "profit")
	for _, a := range s.Auctions {
		numbers(a.Probability)
		for _, n := range a.Bidders {
			fmt.Fprintf(out, "%d\t", n)
		}
		numbers(a.ExpectedProfit...)
		fmt.Fprintf(out, "%.6f\t\n", a.ExpectedPayment)
	}
	fmt.Fprintln(out, "\nEquilibria of the entry game")
	header("\tstable\t", "entry", "wins")
	used := 0
	for i, e := range s.Equilibria {
		fmt.Fprintf(out, "%d\t%t\t", i+1, e.Stable)
		numbers(e.EntryProbability...)
		numbers(e.WinProbability...)
		if fmt.Fprintf(out, "%.6f\t\n", e.ExpectedPayment); e.Used {
			used = i + 1
		}
	}
	fmt.Fprintf(out, "\nEquilibrium %d of %d is used. Expected payment %.7g; regret %.1e\n", used, len(s.Equilibria),
		s.ExpectedPayment, s.Regret)
	return out.Flush()
}
