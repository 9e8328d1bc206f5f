package scaling

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
)

// spec is a spec file of a scaling auction.
type spec struct {
	// Bidders is the number of potential bidders if there is an EntryCost.
	Bidders    int                 `toml:"bidders"`
	Efficiency *auctionspec.Family `toml:"efficiency"`
	// A bidder of efficiency α has the risk aversion RiskAversion·α^RiskAversionSlope.
	RiskAversion      float64  `toml:"risk_aversion"`
	RiskAversionSlope float64  `toml:"risk_aversion_slope"`
	Wealth            *float64 `toml:"wealth"`
	EntryCost         *float64 `toml:"entry_cost"`
	Ceiling           float64  `toml:"ceiling"`
	ExtraWork         float64  `toml:"extra_work"`
	Renegotiation     float64  `toml:"renegotiation"`

	Items []specItem `toml:"item"`
	Types []specType `toml:"type"`

	// The rest serves simulate.
	Firms     int           `toml:"firms"`
	CostNoise float64       `toml:"cost_noise"`
	Projects  *specProjects `toml:"projects"`

	population population
}

type specItem struct {
	Name              string   `toml:"name"`
	EstimatedQuantity float64  `toml:"estimated_quantity"`
	ExpectedQuantity  *float64 `toml:"expected_quantity"`
	Variance          float64  `toml:"variance"`
	UnitCost          float64  `toml:"unit_cost"`
	MinimumBid        float64  `toml:"minimum_bid"`
	FixedPrice        *float64 `toml:"fixed_price"`
}

// specType is a group of bidders whose risk aversion their rivals know.
type specType struct {
	Name         string  `toml:"name"`
	Bidders      int     `toml:"bidders"`
	RiskAversion float64 `toml:"risk_aversion"`
}

const (
	// defaultCeiling is the paper's cap on a lone bidder's score, over the estimate.
	defaultCeiling = 1.25
	maxBidders     = 200
)

func readSpec(file *settings.File) (*spec, error) {
	s := &spec{Ceiling: defaultCeiling, Renegotiation: 1, Firms: 25, CostNoise: 0.1}
	if err := file.Decode(s); err != nil {
		return nil, err
	}
	if err := s.check(); err != nil {
		return nil, usage.Errorf("%s: %w", file.Name, err)
	}
	efficiency, err := s.Efficiency.Distribution(file.Name)
	if err != nil {
		return nil, usage.Errorf("%s: efficiency: %w", file.Name, err)
	}
	if low, _ := efficiency.Support(); low < 0 || low == 0 && s.RiskAversionSlope != 0 {
		return nil, usage.Errorf("%s: efficiency starts at %g; give it a positive low", file.Name, low)
	}
	s.population = population{efficiency, attitude{Aversion: s.RiskAversion, Pivot: 1, Slope: s.RiskAversionSlope}}
	if s.Wealth != nil {
		s.population.Wealth = *s.Wealth
	}
	return s, nil
}

func notNegative(x float64) bool { return x >= 0 && !math.IsInf(x, 0) }
func positive(x float64) bool    { return x > 0 && !math.IsInf(x, 0) }

func (s *spec) check() error {
	if len(s.Types) > 0 && (s.Bidders != 0 || s.RiskAversion != 0 || s.EntryCost != nil) {
		return errors.New("each [[type]] has its own bidders and risk_aversion, and entry is fixed; remove bidders, risk_aversion and entry_cost from the top")
	}
	for k := range s.Types {
		t := &s.Types[k]
		if t.Name = cmp.Or(t.Name, fmt.Sprint(k+1)); t.Bidders < 1 || t.Bidders > maxBidders || !notNegative(t.RiskAversion) {
			return fmt.Errorf("type %q needs bidders from 1 to %d, and a risk_aversion of at least 0", t.Name, maxBidders)
		}
		s.Bidders += t.Bidders
	}
	switch {
	case s.Bidders < 1 || s.Bidders > maxBidders || len(s.Types) == 1:
		return fmt.Errorf("give bidders, from 1 to %d, or two or more [[type]]", maxBidders)
	case s.Efficiency == nil:
		return errors.New(`give an efficiency, such as efficiency = { family = "lognormal", mu = 0, sigma = 0.2 }`)
	case !notNegative(s.RiskAversion) || !notNegative(math.Abs(s.RiskAversionSlope)):
		return errors.New("risk_aversion must be at least 0, and risk_aversion_slope finite")
	case s.Wealth != nil && !positive(*s.Wealth):
		return errors.New("wealth must be above 0; leave it out for constant absolute risk aversion")
	case s.EntryCost != nil && !notNegative(*s.EntryCost), !notNegative(s.ExtraWork), !notNegative(s.CostNoise):
		return errors.New("entry_cost, extra_work and cost_noise cannot be negative")
	case !positive(s.Ceiling):
		return errors.New("ceiling must be above 0; 1.25 is 25% over the estimate")
	case !validShare(s.Renegotiation):
		return errors.New("renegotiation must be 0 (a lump sum), or from 0.001 to 1 (a scaling auction)")
	case len(s.Items) == 0 && s.Projects == nil, len(s.Items) > 0 && s.Projects != nil:
		return errors.New("give either an [[item]] for each item or, for simulate, [projects]")
	}
	free := s.Projects != nil
	for i := range s.Items {
		item := &s.Items[i]
		item.Name, item.ExpectedQuantity = cmp.Or(item.Name, fmt.Sprint(i+1)), cmp.Or(item.ExpectedQuantity, &item.EstimatedQuantity)
		if !positive(item.EstimatedQuantity) || !positive(item.UnitCost) {
			return fmt.Errorf("item %q needs an estimated_quantity and a unit_cost above 0", item.Name)
		}
		if !notNegative(*item.ExpectedQuantity) || !notNegative(item.Variance) || !notNegative(item.MinimumBid) || !notNegative(*cmp.Or(item.FixedPrice, new(0.0))) {
			return fmt.Errorf("item %q: expected_quantity, variance, minimum_bid and fixed_price cannot be negative", item.Name)
		}
		free = free || item.FixedPrice == nil
	}
	if !free {
		return errors.New("every item has a fixed_price, so there is nothing to bid on")
	}
	return nil
}

// validShare refuses shares so small that renegotiation's rescaled costs lose their digits.
func validShare(share float64) bool { return share == 0 || share >= 0.001 && share <= 1 }

func (i specItem) line() line {
	q := i.EstimatedQuantity
	return line{
		Value: q * i.UnitCost, Ratio: *i.ExpectedQuantity / q, Final: *i.ExpectedQuantity / q, Deviation: math.Sqrt(i.Variance) / q,
		Floor: q * *cmp.Or(i.FixedPrice, &i.MinimumBid), Fixed: i.FixedPrice != nil,
	}
}

func (s *spec) contract(items []specItem) (*contract, error) {
	t := terms{share: s.Renegotiation, extra: s.ExtraWork}
	for _, item := range items {
		t.lines = append(t.lines, item.line())
	}
	return newContract(t, s.Wealth != nil)
}

func (s *spec) entryGame(c *contract) *entryGame {
	return &entryGame{s.population, s.Bidders, *s.EntryCost, s.Ceiling * c.value}
}
