package scaling

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
)

const (
	methodGMM                         = "gmm"
	methodBayes                       = "bayes"
	readTerms                         = "read"
	robustOverruns                    = "robust"
	autoAnchor, scoreAnchor, noAnchor = "auto", "score", "none"

	defaultReviewShare = 0.05
)

// study is the settings of a fit.
type study struct {
	bids.Options

	UnitCost         string   `toml:"unit-cost" help:"column of the item's market unit cost (default: the engineer's unit price)"`
	FinalQuantity    string   `toml:"final-quantity" help:"column of the quantity that was used in the end, or none"`
	ExpectedQuantity string   `toml:"expected-quantity" help:"without final quantities, column of the quantity that bidders expect"`
	QuantitySD       string   `toml:"quantity-sd" help:"without final quantities, column of the standard deviation that bidders see in the quantity"`
	MinimumBid       string   `toml:"minimum-bid" help:"column of the lowest unit bid allowed"`
	MaximumBid       string   `toml:"maximum-bid" help:"column of the highest unit bid allowed (default: a cap in the description, such as Max $67,700)"`
	LumpSum          string   `toml:"lump-sum" help:"column that is 1 for items whose quantity cannot change (default: those with a unit such as LS)"`
	Fixed            string   `toml:"fixed" help:"column that is 1 for items whose price the agency fixes"`
	Category         string   `toml:"category" help:"column of the item's category"`
	ItemFeatures     []string `toml:"item-feature" help:"numeric column that helps predict an item's final quantity (repeatable)"`
	BidderFeatures   []string `toml:"bidder-feature" help:"numeric column that shifts a bidder's efficiency and risk aversion (repeatable)"`
	ProjectType      string   `toml:"project-type" help:"column of the project's type"`
	Market           string   `toml:"market" help:"column that groups auctions with the same potential bidders and entry cost (default: the project type)"`
	ExtraWork        string   `toml:"extra-work" help:"column of the auction's payments for extra work"`
	PotentialBidders string   `toml:"potential" help:"column of the number of potential bidders (default: the most bids seen in the market)"`

	Method         string  `toml:"method" help:"how stage 2 is estimated" choices:"gmm,bayes"`
	ItemTerms      string  `toml:"item-terms" help:"whether caps, lump sums and the bounds in descriptions are read" choices:"read,ignore" format1:"ignore"`
	Overruns       string  `toml:"overruns" help:"errors of the quantity model: with heavy tails and gross errors left out, or normal" choices:"robust,normal" format1:"normal"`
	ItemHistory    bool    `toml:"item-history" help:"predict a pay item's final quantity from its own in other projects"`
	Anchor         string  `toml:"anchor" help:"whether the scores set the level of costs, as in a first-price auction; auto does so if deviations are assumed" choices:"auto,score,none" format1:"none"`
	RiskAversion   float64 `toml:"risk-aversion" help:"γ per unit of money that is assumed where the data do not identify it"`
	ReviewShare    float64 `toml:"review-share" help:"share of a bid at risk from which it is flagged as unbalanced" format1:"0.05"`
	Components     int     `toml:"components" help:"principal components of item codes and descriptions in the quantity model"`
	QuantityDraws  int     `toml:"quantity-draws" help:"draws of the quantity model that stage 2 carries"`
	FirmBids       int     `toml:"firm-bids" help:"a firm with at least this many bids has effects of its own"`
	Deviation      float64 `toml:"deviation" help:"without final quantities or --quantity-sd, a quantity's standard deviation as a share of it"`
	DeviationPower float64 `toml:"deviation-power" help:"that share falls with this power of the item's value"`
	Ceiling        float64 `toml:"ceiling" help:"highest score accepted from a lone bidder, over the estimate"`
}

func newStudy() *study {
	return &study{
		Method: methodGMM, ItemTerms: readTerms, Overruns: robustOverruns, ItemHistory: true, Anchor: autoAnchor,
		ReviewShare: defaultReviewShare, Components: 15, QuantityDraws: 100, FirmBids: 10, Deviation: 0.25,
		Ceiling: defaultCeiling,
	}
}

// The places of the details of an item, and of an auction. Item features follow an item's.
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

// These are counted from the end of the item features.
const (
	maximumDetail = iota
	lumpSumDetail
)

const (
	projectTypeDetail = iota
	marketDetail
	extraWorkDetail
	potentialDetail
)

func (s *study) rules() bids.Rules {
	of := func(owner bids.Owner, flag, column string, synonyms ...string) bids.Detail {
		return bids.Detail{
			Flag: flag, Column: column, Synonyms: synonyms, Of: owner,
			Text:   flag == "category" || flag == "project-type" || flag == "market",
			Summed: flag == "final-quantity" || flag == "expected-quantity",
		}
	}
	details := []bids.Detail{
		of(bids.OfItem, "unit-cost", s.UnitCost, "engineersunitprice", "engineerunitprice", "engineersprice",
			"estimatedunitprice", "estimatedunitcost"),
		of(bids.OfItem, "final-quantity", s.FinalQuantity, "finalqty", "actualquantity", "actualqty",
			"asbuiltquantity", "paidquantity"),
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
	if s.ItemTerms == readTerms {
		details = append(details,
			of(bids.OfItem, "maximum-bid", s.MaximumBid, "maxbid", "maxunitprice", "maximumunitprice", "maximumprice",
				"maxprice", "pricecap", "cap"),
			of(bids.OfItem, "lump-sum", s.LumpSum))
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
		return usage.Errorf("the scaling model has no --shape-covariate; use --covariate, --item-feature or " +
			"--bidder-feature")
	case s.Components < 0 || s.Components > 100:
		return usage.Errorf("components is %d; it must be from 0 to 100", s.Components)
	case s.QuantityDraws < 1 || s.QuantityDraws > 2000:
		return usage.Errorf("quantity-draws is %d; it must be from 1 to 2000", s.QuantityDraws)
	case s.FirmBids < 2:
		return usage.Errorf("firm-bids is %d; it must be at least 2", s.FirmBids)
	case !maths.Positive(s.Deviation):
		return usage.Errorf("deviation is %v; it must be above 0, such as 0.25 for a quarter of the quantity",
			s.Deviation)
	case !(math.Abs(s.DeviationPower) < 0.5):
		return usage.Errorf("deviation-power is %v; it must lie between -0.5 and 0.5, since at 0.5 unit bids say "+
			"nothing of efficiency", s.DeviationPower)
	case !maths.NotNegative(s.RiskAversion):
		return usage.Errorf("risk-aversion is %v; it must be 0 or more, per unit of money, such as 0.00005",
			s.RiskAversion)
	case !(s.ReviewShare > 0 && s.ReviewShare <= 1):
		return usage.Errorf("review-share is %v; it must be above 0 and up to 1, such as 0.05 for 5%% of the bid",
			s.ReviewShare)
	case s.ItemTerms != readTerms && slices.ContainsFunc([]string{s.MaximumBid, s.LumpSum},
		func(c string) bool { return c != "" && c != bids.None }):
		return usage.Errorf("--maximum-bid and --lump-sum name columns that --item-terms ignore does not read; leave " +
			"one or the other out")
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
	auctions := fmt.Sprint(len(t.Projects), " auctions")
	if len(t.Projects) == 1 {
		auctions = "1 auction"
	}
	data.Size = fmt.Sprintf("%s with %d bids and %d unit bids", auctions, offers, unitBids)
	return data, nil
}

// ReadOther implements model.OtherReader.
func (s *study) ReadOther(paths []string, fitted func(target any) error) (*model.Data, error) {
	own, t := *s, new(maths.Tabs)
	data, err := own.Read(paths)
	if err = errors.Join(err, fitted(t)); err != nil {
		return nil, err
	}
	if data.Clean.(*maths.Tabs).NoCosts && !t.NoCosts {
		return nil, usage.Errorf("%s has no unit costs, which the fit's data had; add their column, or the "+
			"engineer's rows", paths[0])
	}
	return data, nil
}
