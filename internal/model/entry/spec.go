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
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// spec is a spec file. If it has one type, the second group has no firms.
type spec struct {
	Reserve float64    `toml:"reserve"`
	Types   []specType `toml:"type"`
	// SigmaU and Lineups serve simulate. A lineup counts the potential bidders of each type.
	SigmaU  float64 `toml:"sigma_u"`
	Lineups [][]int `toml:"lineups"`

	bidding   bidding
	entryCost [2]entryCost
	potential counts
	lineups   []counts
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
	s.bidding.reserve = s.Reserve
	for k := range s.Types {
		if s.Types[k].Name == "" {
			s.Types[k].Name = fmt.Sprint(k + 1)
		}
		if err := s.buildType(k, path); err != nil {
			return fmt.Errorf("type %q: %w", s.Types[k].Name, err)
		}
	}
	if len(s.Types) == 1 {
		s.bidding.cost[1] = s.bidding.cost[0]
	}
	for _, lineup := range s.Lineups {
		if len(lineup) != len(s.Types) || slices.Min(lineup) < 0 || slices.Max(lineup) < 1 || slices.Max(lineup) > mostPotential {
			return fmt.Errorf("the lineup %v must have one count for each type, from 0 to %d and not all 0", lineup, mostPotential)
		}
		var n counts
		copy(n[:], lineup)
		s.lineups = append(s.lineups, n)
	}
	if s.lineups == nil {
		s.lineups = []counts{s.potential}
	}
	return nil
}

func (s *spec) buildType(k int, path string) error {
	t := s.Types[k]
	switch {
	case k == 1 && t.Name == s.Types[0].Name:
		return errors.New("two types have this name")
	case t.Potential < 1 || t.Potential > mostPotential:
		return fmt.Errorf("potential_bidders is %d; give a number from 1 to %d", t.Potential, mostPotential)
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
	s.bidding.cost[k], s.bidding.preference[k], s.entryCost[k], s.potential[k] = cost, t.Preference, boundedCost{entry}, t.Potential
	return nil
}

// boundedCost is an entry cost from one of the spec files' families.
type boundedCost struct{ dist.Distribution }

func (b boundedCost) below(d float64) (chance, density float64) {
	if low, high := b.Support(); d <= low || d >= high {
		return 1 - dist.Survival(b, d), 0
	}
	survival, density, _ := b.At(d)
	return 1 - survival, density
}

// stages holds a spec's solved auctions, for every number of entrants.
type stages struct {
	*spec
	solutions *byEntrants[*equilibrium.Solution]
	awards    *byEntrants[award]
	profits   *byEntrants[pair]
	// regret and tolerance are the worst of all these.
	regret, tolerance float64
}

func (s *spec) solveAuctions(ctx context.Context, most counts) (*stages, error) {
	st := &stages{spec: s, solutions: newByEntrants[*equilibrium.Solution](most), awards: newByEntrants[award](most)}
	for i := 1; i < len(st.awards.cells); i++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		n := st.awards.entrants(i)
		solution, tolerance, err := auctionspec.Solve(s.bidding.game(n))
		if err != nil {
			return nil, fmt.Errorf("the auction of %d and %d bidders: %w", n[0], n[1], err)
		}
		st.solutions.cells[i], st.awards.cells[i] = solution.Clone(), expectedAward(solution)
		st.regret, st.tolerance = max(st.regret, solution.Regret()), max(st.tolerance, tolerance)
	}
	st.profits = profitsPerEntrant(st.awards)
	return st, nil
}

// game returns the entry game when costs and the reserve are size times the spec's.
func (st *stages) game(potential counts, size float64) *game {
	return &game{potential: potential, profits: st.profits, size: size, cost: st.entryCost}
}
