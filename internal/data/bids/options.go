package bids

import (
	"cmp"
	"errors"
	"slices"
)

// None stops a role from being guessed, when given as its column.
const None = "none"

const (
	defaultFrequentShare = 0.1
	defaultFringeBids    = 1
)

// Options are the user's settings for reading. The zero value guesses all that
// can be guessed. The tags serve both flags and study files.
type Options struct {
	Auction  string `toml:"auction" help:"column that identifies the auction; join several with +"`
	Bidder   string `toml:"bidder" help:"column that names the bidder"`
	Bid      string `toml:"bid" help:"column of the bid or, in a table of items, of each item's amount"`
	Type     string `toml:"type" help:"column of the bidder's type (default: types from how often firms bid)"`
	Reserve  string `toml:"reserve" help:"column of the reserve price, or none"`
	Estimate string `toml:"estimate" help:"column of the buyer's estimate, or none"`
	Winner   string `toml:"winner" help:"column that marks the winner or ranks the bids, used only as a check"`

	Item           string `toml:"item" help:"column that identifies the item, in a table with a row per item and bidder"`
	Quantity       string `toml:"quantity" help:"column of the item's quantity"`
	UnitPrice      string `toml:"unit-price" help:"column of the item's unit price"`
	EstimateBidder string `toml:"estimate-bidder" help:"name under which the engineer's estimate is listed as a bidder, or none"`

	// Format 1 had none of these. Its studies do not guess those that could change which bids are fitted.
	LettingDate string `toml:"letting-date" cbor:",omitempty" format1:"none" help:"column of the date, which tells apart lettings that share an id, or none"`
	Lot         string `toml:"lot" cbor:",omitempty" format1:"none" help:"column of the lot, which tells apart contests that share an id, or none"`
	BidStatus   string `toml:"bid-status" cbor:",omitempty" format1:"none" help:"column that marks withdrawn and disqualified bids, or none to keep them"`
	BidCurrency string `toml:"bid-currency" cbor:",omitempty" format1:"none" help:"column of the bid's currency, or none to ignore currencies"`
	StatedTotal string `toml:"stated-total" cbor:",omitempty" help:"in a table of items, column of the bidder's total, against which sums are checked, or none"`
	ShortNames  bool   `toml:"short-names" cbor:",omitempty" format1:"true" help:"guess a column's role from its short, usual names only"`

	Covariates      []string `toml:"covariate" help:"COLUMN, log(COLUMN) or factor(COLUMN) that scales costs (repeatable)"`
	ShapeCovariates []string `toml:"shape-covariate" help:"COLUMN, log(COLUMN) or factor(COLUMN) that changes the distribution of costs (repeatable)"`
	Where           []string `toml:"where" help:"keep the rows that meet a condition, such as 'year>=2020' or 'region=north|east' (repeatable)"`

	FrequentShare float64 `toml:"frequent-share" help:"without --type, a firm is frequent if it bids in at least this share of auctions (default 0.1)"`
	FringeBids    int     `toml:"fringe-bids" help:"without --type, a firm is fringe if it bids at most this many times; -1 for no fringe (default 1)"`

	Sheet      string   `toml:"sheet" help:"name or number of the workbook's sheet, or '*' for all that hold bids"`
	Encoding   string   `toml:"encoding" help:"name of the encoding of text that is not Unicode, such as windows-1251 or shift_jis"`
	Delimiter  string   `toml:"delimiter" help:"character between cells, or tab"`
	Decimal    string   `toml:"decimal" help:"decimal mark: point or comma"`
	Missing    []string `toml:"missing" help:"text that stands for a missing value, such as withdrawn (repeatable)"`
	FillDown   bool     `toml:"fill-down" help:"an empty auction id repeats the one above"`
	ExactNames bool     `toml:"exact-names" help:"keep apart bidders whose names differ only in case, spacing or punctuation"`
	IDsPerFile bool     `toml:"ids-per-file" help:"the same auction id in two files or sheets means two auctions"`
}

// resolved returns the options with the guesses filled in, except where files
// name a column in different ways.
func (o Options) resolved(columns []ColumnUse) Options {
	for role, setting := range map[role]*string{
		auctionRole: &o.Auction, bidderRole: &o.Bidder, bidRole: &o.Bid,
		typeRole: &o.Type, reserveRole: &o.Reserve, estimateRole: &o.Estimate,
	} {
		uses := slices.DeleteFunc(slices.Clone(columns), func(c ColumnUse) bool { return c.Role != role.String() })
		if *setting == "" && len(uses) == 1 {
			*setting = uses[0].Column
		}
	}
	o.FrequentShare, o.FringeBids = cmp.Or(o.FrequentShare, defaultFrequentShare), cmp.Or(o.FringeBids, defaultFringeBids)
	return o
}

func (o *Options) validate() error {
	if !(o.FrequentShare >= 0 && o.FrequentShare <= 1) {
		return errors.New("--frequent-share must lie between 0 and 1; for 10% give 0.1")
	}
	if o.FringeBids < -1 {
		return errors.New("--fringe-bids must be a number of bids, or -1 for no fringe")
	}
	return nil
}

// Rules are what a model asks of the data. Exact duplicate rows, and auctions
// with a missing bid, a bid beyond the reserve or two different bids by one
// bidder, are dropped under any rules.
type Rules struct {
	// NeedScale refuses data that have neither reserves nor estimates.
	NeedScale bool
	// NeedBidders refuses data that do not name the bidders.
	NeedBidders bool
	// TypesFromParticipation sorts firms into frequent, regular and fringe
	// where no column gives types. Otherwise all have the type "all".
	TypesFromParticipation bool
	// KeepSingleBids keeps auctions with one bid.
	KeepSingleBids bool
	// HighestWins makes the reserve a floor.
	HighestWins bool
	// KeepItems asks for a table of items, and fills Auction.Items.
	KeepItems bool
	// Numbers are further numeric columns with one value per auction, such as
	// counts of potential bidders, or categories as factor(COLUMN). They come last in Dataset.Covariates.
	Numbers []string
	// Details are further columns of a table of items. They need KeepItems.
	Details []Detail
}

// FirstPrice returns the rules of the Bayesian first-price model.
func FirstPrice() Rules { return Rules{NeedScale: true, TypesFromParticipation: true} }
