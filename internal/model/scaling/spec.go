package scaling

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
)

// spec is a spec file of a scaling auction.
type spec struct {
	maths.Game
	Efficiency *auctionspec.Family `toml:"efficiency"`
}

const (
	// defaultCeiling is the paper's cap on a lone bidder's score, over the estimate.
	defaultCeiling = 1.25
	maxBidders     = 200
)

func readSpec(file *settings.File) (*spec, error) {
	s := &spec{Game: maths.Game{Ceiling: defaultCeiling, Renegotiation: 1, Firms: 25, CostNoise: 0.1}}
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
	s.SetEfficiency(efficiency)
	return s, nil
}

func (s *spec) check() error {
	if len(s.Types) > 0 && (s.Bidders != 0 || s.RiskAversion != 0 || s.EntryCost != nil) {
		return errors.New("each [[type]] has its own bidders and risk_aversion, and entry is fixed; remove bidders, " +
			"risk_aversion and entry_cost from the top")
	}
	for k := range s.Types {
		t := &s.Types[k]
		if t.Name = cmp.Or(t.Name, fmt.Sprint(k+1)); t.Bidders < 1 || t.Bidders > maxBidders ||
			!maths.NotNegative(t.RiskAversion) {
			return fmt.Errorf("type %q needs bidders from 1 to %d, and a risk_aversion of at least 0", t.Name,
				maxBidders)
		}
		s.Bidders += t.Bidders
	}
	switch {
	case s.Bidders < 1 || s.Bidders > maxBidders || len(s.Types) == 1:
		return fmt.Errorf("give bidders, from 1 to %d, or two or more [[type]]", maxBidders)
	case s.Efficiency == nil:
		return errors.New(`give an efficiency, such as efficiency = { family = "lognormal", mu = 0, sigma = 0.2 }`)
	case !maths.NotNegative(s.RiskAversion) || !maths.NotNegative(math.Abs(s.RiskAversionSlope)):
		return errors.New("risk_aversion must be at least 0, and risk_aversion_slope finite")
	case s.Wealth != nil && !maths.Positive(*s.Wealth):
		return errors.New("wealth must be above 0; leave it out for constant absolute risk aversion")
	case s.EntryCost != nil && !maths.NotNegative(*s.EntryCost), !maths.NotNegative(s.ExtraWork),
		!maths.NotNegative(s.CostNoise):
		return errors.New("entry_cost, extra_work and cost_noise cannot be negative")
	case !maths.Positive(s.Ceiling):
		return errors.New("ceiling must be above 0; 1.25 is 25% over the estimate")
	case !validShare(s.Renegotiation):
		return errors.New("renegotiation must be 0 (a lump sum), or from 0.001 to 1 (a scaling auction)")
	case len(s.Items) == 0 && s.Projects == nil, len(s.Items) > 0 && s.Projects != nil:
		return errors.New("give either an [[item]] for each item or, for simulate, [projects]")
	}
	free := s.Projects != nil
	for i := range s.Items {
		item := &s.Items[i]
		item.Name, item.ExpectedQuantity = cmp.Or(item.Name, fmt.Sprint(i+1)),
			cmp.Or(item.ExpectedQuantity, &item.EstimatedQuantity)
		if !maths.Positive(item.EstimatedQuantity) || !maths.Positive(item.UnitCost) {
			return fmt.Errorf("item %q needs an estimated_quantity and a unit_cost above 0", item.Name)
		}
		if !maths.NotNegative(*item.ExpectedQuantity) || !maths.NotNegative(item.Variance) ||
			!maths.NotNegative(item.MinimumBid) || !maths.NotNegative(*cmp.Or(item.FixedPrice, new(0.0))) {
			return fmt.Errorf("item %q: expected_quantity, variance, minimum_bid and fixed_price cannot be negative",
				item.Name)
		}
		if item.MaximumBid != 0 && !(item.MaximumBid > item.MinimumBid) {
			return fmt.Errorf("item %q: maximum_bid must be above minimum_bid, or 0 for none", item.Name)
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
