package maths

import (
	"cmp"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// Game is an auction with known parameters, as a spec file gives it.
type Game struct {
	// Bidders is the number of potential bidders if there is an EntryCost.
	Bidders int `toml:"bidders"`
	// A bidder of efficiency α has the risk aversion RiskAversion·α^RiskAversionSlope.
	RiskAversion      float64  `toml:"risk_aversion"`
	RiskAversionSlope float64  `toml:"risk_aversion_slope"`
	Wealth            *float64 `toml:"wealth"`
	EntryCost         *float64 `toml:"entry_cost"`
	Ceiling           float64  `toml:"ceiling"`
	ExtraWork         float64  `toml:"extra_work"`
	Renegotiation     float64  `toml:"renegotiation"`

	Items []SpecItem `toml:"item"`
	Types []SpecType `toml:"type"`

	// The rest serves simulate.
	Firms     int           `toml:"firms"`
	CostNoise float64       `toml:"cost_noise"`
	Projects  *SpecProjects `toml:"projects"`

	population population
}

// SetEfficiency completes a game with the distribution of α.
func (s *Game) SetEfficiency(efficiency dist.Distribution) {
	s.population = population{efficiency, Attitude{Aversion: s.RiskAversion, Pivot: 1, Slope: s.RiskAversionSlope}}
	if s.Wealth != nil {
		s.population.Wealth = *s.Wealth
	}
}

// SpecItem is an item in its own units.
type SpecItem struct {
	Name              string   `toml:"name"`
	EstimatedQuantity float64  `toml:"estimated_quantity"`
	ExpectedQuantity  *float64 `toml:"expected_quantity"`
	Variance          float64  `toml:"variance"`
	UnitCost          float64  `toml:"unit_cost"`
	MinimumBid        float64  `toml:"minimum_bid"`
	MaximumBid        float64  `toml:"maximum_bid"`
	FixedPrice        *float64 `toml:"fixed_price"`
}

// SpecType is a group of bidders whose risk aversion their rivals know.
type SpecType struct {
	Name         string  `toml:"name"`
	Bidders      int     `toml:"bidders"`
	RiskAversion float64 `toml:"risk_aversion"`
}

// NotNegative reports whether x is finite and at least 0.
func NotNegative(x float64) bool { return x >= 0 && !math.IsInf(x, 0) }

// Positive reports whether x is finite and above 0.
func Positive(x float64) bool { return x > 0 && !math.IsInf(x, 0) }

func (i SpecItem) line() Line {
	q := i.EstimatedQuantity
	return Line{
		Value: q * i.UnitCost, Ratio: *i.ExpectedQuantity / q, Final: *i.ExpectedQuantity / q,
		Deviation: math.Sqrt(i.Variance) / q,
		Floor:     q * *cmp.Or(i.FixedPrice, &i.MinimumBid), Fixed: i.FixedPrice != nil, Cap: q * i.MaximumBid,
	}
}

func (s *Game) contract(items []SpecItem) (*contract, error) {
	t := terms{share: s.Renegotiation, extra: s.ExtraWork}
	for _, item := range items {
		t.lines = append(t.lines, item.line())
	}
	return newContract(t, s.Wealth != nil)
}

func (s *Game) entryGame(c *contract) *entryGame {
	return &entryGame{s.population, s.Bidders, *s.EntryCost, s.Ceiling * c.value}
}
