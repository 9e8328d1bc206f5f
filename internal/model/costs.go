package model

// Costs is what a fit says of single bids.
type Costs struct {
	// Write writes costs.csv: CostsHeader, then a row for each bid. The session adds whether the
	// bid won, its auction's estimate, and the source's other columns.
	Write func(row Row) error

	// IDs names the auctions, and Winners gives the place of each one's winning bid among its rows, or -1.
	IDs     []string
	Winners []int
	// Markup returns the winner's markup in money under one of Draws draws, or NaN. Sums over
	// auctions get their intervals from these. A few hundred are enough.
	Markup func(draw, auction int) float64
	Draws  int
	// Replicates means that the draws are bootstrap replicates, and not a posterior's.
	Replicates bool
}

// CostsHeader writes the header of costs.csv: the columns that all models
// share, then a model's own. noun is "cost", or "value" in a sale. Amounts,
// the markup among them, are in the data's money.
func (row Row) CostsHeader(noun string, own ...any) {
	shared := []any{"auction", "bidder", "type", "bid", noun, "markup", noun + "_q2.5", noun + "_q97.5", "markup_q2.5", "markup_q97.5"}
	row(append(shared, own...)...)
}

// The places of some of CostsHeader's columns.
const (
	AuctionColumn = 0
	BidderColumn  = 1
	TypeColumn    = 2
	BidColumn     = 3
	MarkupColumn  = 5
)
