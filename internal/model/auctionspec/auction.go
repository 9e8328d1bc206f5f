package auctionspec

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// Auction is a spec file of a sealed-bid auction.
type Auction struct {
	Reserve     *float64 `toml:"reserve"`
	HighestWins bool     `toml:"highest_wins"`
	Types       []Type   `toml:"type"`
	// SigmaU and Lineups serve simulate. A lineup counts the bidders of each type.
	SigmaU  float64 `toml:"sigma_u"`
	Lineups [][]int `toml:"lineups"`
	// Market serves the first-price model's simulate.
	Market Market `toml:"market"`

	// Costs holds each type's distribution of costs or, in a sale, of values.
	Costs []dist.Distribution `toml:"-"`
}

// Market is the [market] of a spec file: what sets real bids apart from the published first-price model's.
// Its keys are named as the rows of summary.csv that estimate them.
type Market struct {
	// Estimate writes an estimate and no reserve: the spec's amounts are shares of it, and log u has the mean 0.
	Estimate   bool `toml:"estimate"`
	HeavyTails bool `toml:"heavy_tails"`
	// Sizes are the projects' reserves or estimates. Each serves one round of the lineups. Without them, sizes are random.
	Sizes []float64 `toml:"sizes"`
	// These are per unit of log size.
	SizeEffectLevel  float64 `toml:"size_effect_level"`
	SizeEffectSigmaU float64 `toml:"size_effect_sigma_u"`
	SizeEffectWidth  float64 `toml:"size_effect_width"`
	// BiddersEffect shifts log u, per unit of the logarithm of the number of bidders.
	BiddersEffect float64 `toml:"bidders_effect"`
	StrayShare    float64 `toml:"stray_share"`
	StrayCentre   float64 `toml:"stray_centre"`
	StrayWidth    float64 `toml:"stray_width"`
}

// Type is one [[type]] of a spec file.
type Type struct {
	Name         string  `toml:"name"`
	Bidders      *int    `toml:"bidders"`
	RiskAversion float64 `toml:"risk_aversion"`
	Preference   float64 `toml:"preference"`
	Cost         *Family `toml:"cost"`
}

// maxBidders is far above any real auction, and bounds the work that a typing slip can cause.
const maxBidders = 10_000

// Read decodes and checks a spec, and fills in its defaults: one bidder of each
// type, and the spec's own bidders as the only lineup.
func Read(file *settings.File) (*Auction, error) {
	a := new(Auction)
	if err := file.Decode(a); err != nil {
		return nil, err
	}
	if len(a.Types) == 0 {
		return nil, usage.Errorf("%s has no [[type]]; add one for each kind of bidder", file.Name)
	}
	for k := range a.Types {
		t := &a.Types[k]
		if t.Name == "" {
			t.Name = fmt.Sprint(k + 1)
		}
		cost, err := a.checkType(k, file.Name)
		if err != nil {
			return nil, usage.Errorf("%s: type %q: %w", file.Name, t.Name, err)
		}
		a.Costs = append(a.Costs, cost)
	}
	if a.Lineups == nil {
		a.Lineups = [][]int{a.Lineup()}
	}
	for _, lineup := range append([][]int{a.Lineup()}, a.Lineups...) {
		if len(lineup) != len(a.Types) || slices.Max(lineup) > maxBidders {
			return nil, usage.Errorf("%s: the bidders %v must be one count, up to %d, for each type", file.Name, lineup, maxBidders)
		}
		if err := a.Game(lineup).Validate(); err != nil {
			return nil, usage.Errorf("%s: %w", file.Name, err)
		}
	}
	if len(a.Lineups) == 0 {
		return nil, usage.Errorf("%s: lineups is empty; list some or remove it", file.Name)
	}
	return a, nil
}

func (a *Auction) checkType(k int, path string) (dist.Distribution, error) {
	t := &a.Types[k]
	if slices.ContainsFunc(a.Types[:k], func(other Type) bool { return other.Name == t.Name }) {
		return nil, fmt.Errorf("two types have this name")
	}
	if t.Cost == nil {
		return nil, fmt.Errorf(`it needs a cost, such as cost = { family = "uniform", low = 0, high = 1 }`)
	}
	cost, err := t.Cost.Distribution(path)
	if err != nil {
		return nil, fmt.Errorf("cost: %w", err)
	}
	return cost, nil
}

// Lineup returns the number of bidders of each type.
func (a *Auction) Lineup() []int {
	lineup := make([]int, len(a.Types))
	for k, t := range a.Types {
		if lineup[k] = 1; t.Bidders != nil {
			lineup[k] = *t.Bidders
		}
	}
	return lineup
}

// Sign turns the spec's amounts into the game's, and back: a sale is solved as a
// procurement with negative costs and bids.
func (a *Auction) Sign() float64 {
	if a.HighestWins {
		return -1
	}
	return 1
}

// Game returns the procurement auction with that many bidders of each type. In
// a sale, a preference ranks a bid at bid × (1 + preference).
func (a *Auction) Game(lineup []int) equilibrium.Game {
	game := equilibrium.Game{Reserve: a.Sign() * or(a.Reserve, 0), HasReserve: a.Reserve != nil}
	for k, t := range a.Types {
		kind := equilibrium.Type{Bidders: lineup[k], Cost: a.Costs[k], RiskAversion: t.RiskAversion, Preference: t.Preference}
		if a.HighestWins {
			kind.Cost, kind.Preference = dist.Mirrored{Of: a.Costs[k]}, 1/(1+t.Preference)-1
		}
		game.Types = append(game.Types, kind)
	}
	return game
}

// Play draws a cost, or value, of type k, and returns it with its bid in a
// solution of Game. A bidder whom the reserve excludes does not bid.
func (a *Auction) Play(solution *equilibrium.Solution, k int, rng *rand.Rand) (cost, bid float64, bids bool) {
	cost = dist.Quantile(a.Costs[k], rng.Float64())
	bid, bids = solution.Bid(k, a.Sign()*cost)
	return cost, a.Sign() * bid, bids
}

// MaxRegret is the regret above which a solution is not to be trusted.
const MaxRegret = 1e-4

// Solve solves a game as accurately as it can, and returns the tolerance that it reached. It tries the solver's
// default, then a finer and two looser ones, and takes the first solution that is certified or else the first of all.
// So the caller must still ask Certify.
func Solve(game equilibrium.Game) (solution *equilibrium.Solution, tolerance float64, err error) {
	for _, tried := range []float64{1e-7, 1e-9, 1e-6, 1e-5} {
		var found *equilibrium.Solution
		if found, err = (&equilibrium.Solver{Tolerance: tried}).Solve(game); err != nil {
			continue
		}
		if found.Certify() == nil {
			return found, tried, nil
		}
		if solution == nil {
			solution, tolerance = found, tried
		}
	}
	if solution == nil {
		return nil, 0, err
	}
	return solution, tolerance, nil
}
