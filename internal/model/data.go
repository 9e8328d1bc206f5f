package model

import (
	"encoding/hex"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Data is what a model read.
type Data struct {
	// Clean is all that Fit and the policies need. Session.Data returns it.
	Clean any `cbor:"-"`
	// Hash identifies Clean's content, whatever the files' form.
	Hash string
	// OutcomeHash identifies only what the model explains, such as the bids
	// without their types and covariates. Fits that share it can be compared.
	OutcomeHash string
	// Size says how much was kept, such as "669 auctions with 2991 bids".
	Size    string
	Dropped []bids.Dropped
	// Notes say what was guessed or repaired, and Warnings what looks wrong.
	Notes, Warnings []string
	// Section is the report's account of all this. It may be left empty.
	Section report.Section
	// Ledger has the source's other columns, and the auctions that were left out. A run of format 1 has none.
	Ledger *ledger.Ledger `cbor:",omitempty"`
}

// ReadBids reads a table of bids and fills in the options that were guessed.
// Clean is a *bids.Dataset.
func ReadBids(paths []string, options *bids.Options, rules bids.Rules) (*Data, error) {
	set, err := bids.Read(paths, *options, rules)
	if err != nil {
		return nil, err
	}
	*options = set.Options
	return DataOf(set), nil
}

// DataOf is ReadBids for a data set that the model has read and cleaned further.
func DataOf(set *bids.Dataset) *Data {
	var outcomes []byte
	for _, auction := range set.Auctions {
		outcomes = append(outcomes, codec.Encode(auction.ID)...)
		for _, bid := range auction.Bids {
			outcomes = codec.AppendFloats(outcomes, bid.Amount)
		}
	}
	outcomeHash := task.Sum(outcomes)
	data := &Data{
		Clean: set, Hash: set.Hash, OutcomeHash: hex.EncodeToString(outcomeHash[:]), Dropped: set.Dropped,
		Section: set.Section(), Ledger: set.Ledger,
		Size:  fmt.Sprintf("%d auctions with %d bids", len(set.Auctions), set.BidCount()),
		Notes: append([]string{"Columns: " + set.Roles() + "."}, set.Notes...),
	}
	for _, warning := range set.Warnings {
		data.Warnings = append(data.Warnings, warning.Message)
	}
	return data
}
