package entry

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// spec is a spec file. If it has one type, the second group has no firms.
type spec struct {
	Reserve float64    `toml:"reserve"`
	Types   []specType `toml:"type"`
	// SigmaU and Lineups serve simulate. A lineup counts the potential bidders of each type.
	SigmaU  float64 `toml:"sigma_u"`
	Lineups [][]int `toml:"lineups"`

	bidding   maths.Bidding
	entryCost [2]maths.EntryCost
	potential maths.Counts
	lineups   []maths.Counts
}

type specType struct {
	Name       string              `toml:"name"`
	Potential  int                 `toml:"potential_bidders"`
	Preference float64             `toml:"preference"`
	Cost       *auctionspec.Family `toml:"cost"`
	EntryCost  *auctionspec.Family `toml:"entry_cost"`
}

func readSpec(file *settings.File) (*spec, error) {
	s := new(spec)
	if err := file.Decode(s); err != nil {
		return nil, err
	}
	if err := s.build(file.Name); err != nil {
		return nil, usage.Errorf("%s: %w", file.Name, err)
	}
	return s, nil
}

func (s *spec) build(path string) error {
	switch {
	case len(s.Types) < 1 || len(s.Types) > 2:
		return fmt.Errorf("it has %d types; the entry model takes one [[type]] or two", len(s.Types))
	case !(s.Reserve > 0) || math.IsInf(s.Reserve, 0):
		return errors.New("it needs a positive reserve, which is what a lone bidder is paid")
	case !(s.SigmaU >= 0 && s.SigmaU <= 1):
		return fmt.Errorf("sigma_u is %g; it must be from 0 to 1", s.SigmaU)
	}
	s.bidding.Reserve = s.Reserve
	for k := range s.Types {
		if s.Types[k].Name == "" {
			s.Types[k].Name = fmt.Sprint(k + 1)
		}
		if err := s.buildType(k, path); err != nil {
			return fmt.Errorf("type %q: %w", s.Types[k].Name, err)
		}
	}
	if len(s.Types) == 1 {
		s.bidding.Cost[1] = s.bidding.Cost[0]
	}
	for _, lineup := range s.Lineups {
		if len(lineup) != len(s.Types) || slices.Min(lineup) < 0 || slices.Max(lineup) < 1 ||
			slices.Max(lineup) > maths.MostPotential {
			return fmt.Errorf("the lineup %v must have one count for each type, from 0 to %d and not all 0", lineup,
				maths.MostPotential)
		}
		var n maths.Counts
		copy(n[:], lineup)
		s.lineups = append(s.lineups, n)
	}
	if s.lineups == nil {
		s.lineups = []maths.Counts{s.potential}
	}
	return nil
}

func (s *spec) buildType(k int, path string) error {
	t := s.Types[k]
	switch {
	case k == 1 && t.Name == s.Types[0].Name:
		return errors.New("two types have this name")
	case t.Potential < 1 || t.Potential > maths.MostPotential:
		return fmt.Errorf("potential_bidders is %d; give a number from 1 to %d", t.Potential, maths.MostPotential)
	case t.Cost == nil || t.EntryCost == nil:
		return errors.New(`it needs a cost and an entry_cost, each such as { family = "uniform", low = 0, high = 1 }`)
	}
	if err := model.CheckPreference("preference", t.Preference); err != nil {
		return err
	}
	cost, err := t.Cost.Distribution(path)
	if err != nil {
		return fmt.Errorf("cost: %w", err)
	}
	if low, _ := cost.Support(); low >= s.Reserve {
		return fmt.Errorf("its lowest cost, %g, is not below the reserve; raise the reserve", low)
	}
	entry, err := t.EntryCost.Distribution(path)
	if err != nil {
		return fmt.Errorf("entry_cost: %w", err)
	}
	s.bidding.Cost[k], s.bidding.Preference[k], s.entryCost[k], s.potential[k] = cost, t.Preference,
		maths.BoundedCost{Distribution: entry}, t.Potential
	return nil
}

// stages holds a spec's solved auctions, for every number of entrants.
type stages struct {
	*spec
	solutions *maths.ByEntrants[*equilibrium.Solution]
	awards    *maths.ByEntrants[maths.Award]
	profits   *maths.ByEntrants[maths.Pair]
	// regret and tolerance are the worst of all these.
	regret, tolerance float64
}

func (s *spec) solveAuctions(ctx context.Context, most maths.Counts) (*stages, error) {
	st := &stages{spec: s, solutions: maths.NewByEntrants[*equilibrium.Solution](most),
		awards: maths.NewByEntrants[maths.Award](most)}
	for i := 1; i < len(st.awards.Cells); i++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		n := st.awards.Entrants(i)
		solution, tolerance, err := auctionspec.Solve(s.bidding.Game(n))
		if err != nil {
			return nil, fmt.Errorf("the auction of %d and %d bidders: %w", n[0], n[1], err)
		}
		st.solutions.Cells[i], st.awards.Cells[i] = solution.Clone(), maths.ExpectedAward(solution)
		st.regret, st.tolerance = max(st.regret, solution.Regret()), max(st.tolerance, tolerance)
	}
	st.profits = maths.ProfitsPerEntrant(st.awards)
	return st, nil
}

// game returns the entry game when costs and the reserve are size times the spec's.
func (st *stages) game(potential maths.Counts, size float64) *maths.Game {
	return &maths.Game{Potential: potential, Profits: st.profits, Size: size, Cost: st.entryCost}
}
