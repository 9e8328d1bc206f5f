package scaling

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
)

const (
	methodGMM   = "gmm"
	methodBayes = "bayes"
)

// study is the settings of a fit.
type study struct {
	bids.Options

	UnitCost         string   `toml:"unit-cost" help:"column of the item's market unit cost (default: the engineer's unit price)"`
	FinalQuantity    string   `toml:"final-quantity" help:"column of the quantity that was used in the end, or none"`
	ExpectedQuantity string   `toml:"expected-quantity" help:"without final quantities, column of the quantity that bidders expect"`
	QuantitySD       string   `toml:"quantity-sd" help:"without final quantities, column of the standard deviation that bidders see in the quantity"`
	MinimumBid       string   `toml:"minimum-bid" help:"column of the lowest unit bid allowed"`
	Fixed            string   `toml:"fixed" help:"column that is 1 for items whose price the agency fixes"`
	Category         string   `toml:"category" help:"column of the item's category"`
	ItemFeatures     []string `toml:"item-feature" help:"numeric column that helps predict an item's final quantity (repeatable)"`
	BidderFeatures   []string `toml:"bidder-feature" help:"numeric column that shifts a bidder's efficiency and risk aversion (repeatable)"`
	ProjectType      string   `toml:"project-type" help:"column of the project's type"`
	Market           string   `toml:"market" help:"column that groups auctions with the same potential bidders and entry cost (default: the project type)"`
	ExtraWork        string   `toml:"extra-work" help:"column of the auction's payments for extra work"`
	PotentialBidders string   `toml:"potential" help:"column of the number of potential bidders (default: the most bids seen in the market)"`

	Method         string  `toml:"method" help:"how stage 2 is estimated" choices:"gmm,bayes"`
	Components     int     `toml:"components" help:"principal components of item codes and descriptions in the quantity model"`
	QuantityDraws  int     `toml:"quantity-draws" help:"draws of the quantity model that stage 2 carries"`
	FirmBids       int     `toml:"firm-bids" help:"a firm with at least this many bids has effects of its own"`
	Deviation      float64 `toml:"deviation" help:"without final quantities or --quantity-sd, a quantity's standard deviation as a share of it"`
	DeviationPower float64 `toml:"deviation-power" help:"that share falls with this power of the item's value"`
	Ceiling        float64 `toml:"ceiling" help:"highest score accepted from a lone bidder, over the estimate"`
}

func newStudy() *study {
	return &study{Method: methodGMM, Components: 15, QuantityDraws: 100, FirmBids: 10, Deviation: 0.25, Ceiling: defaultCeiling}
}

// The places of the details of an item, and of an auction. Item features come last.
const (
	unitCostDetail = iota
	finalDetail
	expectedDetail
	deviationDetail
	minimumDetail
	fixedDetail
	categoryDetail
	firstItemFeature
)

const (
	projectTypeDetail = iota
	marketDetail
	extraWorkDetail
	potentialDetail
)

func (s *study) rules() bids.Rules {
	of := func(owner bids.Owner, flag, column string, synonyms ...string) bids.Detail {
		return bids.Detail{Flag: flag, Column: column, Synonyms: synonyms, Of: owner, Text: flag == "category" || flag == "project-type" || flag == "market"}
	}
	details := []bids.Detail{
		of(bids.OfItem, "unit-cost", s.UnitCost, "engineersunitprice", "engineerunitprice", "engineersprice", "estimatedunitprice", "estimatedunitcost"),
		of(bids.OfItem, "final-quantity", s.FinalQuantity, "finalqty", "actualquantity", "actualqty", "asbuiltquantity", "paidquantity"),
		of(bids.OfItem, "expected-quantity", s.ExpectedQuantity),
		of(bids.OfItem, "quantity-sd", s.QuantitySD),
		of(bids.OfItem, "minimum-bid", s.MinimumBid),
		of(bids.OfItem, "fixed", s.Fixed),
		of(bids.OfItem, "category", s.Category, "itemcategory", "itemclass"),
		of(bids.OfAuction, "project-type", s.ProjectType, "worktype"),
		of(bids.OfAuction, "market", s.Market),
		of(bids.OfAuction, "extra-work", s.ExtraWork, "extraworkorders", "ewo"),
		of(bids.OfAuction, "potential", s.PotentialBidders, "potentialbidders", "planholders"),
	}
	for _, column := range orGuess(s.ItemFeatures) {
		details = append(details, of(bids.OfItem, "item-feature", column))
	}
	for _, column := range orGuess(s.BidderFeatures) {
		details = append(details, of(bids.OfBid, "bidder-feature", column))
	}
	return bids.Rules{NeedBidders: true, KeepSingleBids: true, KeepItems: true, Details: details}
}

// orGuess has the reader look for one column with the setting's own name, if none is listed.
func orGuess(columns []string) []string {
	if len(columns) == 0 {
		return []string{""}
	}
	return columns
}

func (s *study) check() error {
	switch {
	case len(s.ShapeCovariates) > 0:
		return usage.Errorf("the scaling model has no --shape-covariate; use --covariate, --item-feature or --bidder-feature")
	case s.Components < 0 || s.Components > 100:
		return usage.Errorf("components is %d; it must be from 0 to 100", s.Components)
	case s.QuantityDraws < 1 || s.QuantityDraws > 2000:
		return usage.Errorf("quantity-draws is %d; it must be from 1 to 2000", s.QuantityDraws)
	case s.FirmBids < 2:
		return usage.Errorf("firm-bids is %d; it must be at least 2", s.FirmBids)
	case !maths.Positive(s.Deviation):
		return usage.Errorf("deviation is %v; it must be above 0, such as 0.25 for a quarter of the quantity", s.Deviation)
	case !(math.Abs(s.DeviationPower) < 0.5):
		return usage.Errorf("deviation-power is %v; it must lie between -0.5 and 0.5, since at 0.5 unit bids say nothing of efficiency", s.DeviationPower)
	case !maths.Positive(s.Ceiling):
		return usage.Errorf("ceiling is %v; it must be above 0, such as 1.25 for 25%% over the estimate", s.Ceiling)
	}
	return nil
}

func (s *study) Read(paths []string) (*model.Data, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	set, err := bids.Read(paths, s.Options, s.rules())
	if err != nil {
		return nil, err
	}
	s.Options = set.Options
	t, notes, err := s.tabulate(set)
	if err != nil {
		return nil, err
	}
	data := model.DataOf(set)
	data.Clean, data.Notes, data.Section.Text = t, append(data.Notes, notes...), append(data.Section.Text, notes...)
	_, offers, unitBids := t.Counts()
	data.Size = fmt.Sprintf("%d auctions with %d bids and %d unit bids", len(t.Projects), offers, unitBids)
	return data, nil
}
