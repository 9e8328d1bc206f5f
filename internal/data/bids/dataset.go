// Package bids turns tables into the auctions that a model is fitted to. It
// finds the columns, sums item rows to bids, applies the cleaning rules, and
// accounts for every row that it does not use.
package bids

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// Dataset is the auctions that passed the rules, with a record of the reading.
// It holds no NaN, so it survives encoding/json and encoding/gob.
//
// Auctions, Types and the levels of Covariates are in an order that depends on
// the content alone, not on the order of rows or the format of files.
type Dataset struct {
	Auctions   []Auction   `json:"auctions"` // by id, with 9 before 10
	Types      []string    `json:"types"`    // each has at least one bid
	Covariates []Covariate `json:"covariates,omitempty"`
	// Scale is what bids are measured against. Every auction has it.
	Scale Scale `json:"scale"`
	// HighestWins is as in the Rules.
	HighestWins bool `json:"highest_wins,omitempty"`
	// Hash identifies the auctions, types and levels, without files and lines.
	Hash string `json:"hash"`

	Options  Options     `json:"options"` // with the guesses filled in, for a study file
	Files    []File      `json:"files"`
	Columns  []ColumnUse `json:"columns"`
	Read     Counts      `json:"read"`     // before anything was filtered or dropped
	Dropped  []Dropped   `json:"dropped"`  // by file and line
	Notes    []string    `json:"notes"`    // what was guessed or repaired, in sentences
	Warnings []Warning   `json:"warnings"` // what looks wrong

	// Reconciled counts the totals, ranks and winners that the files state, and those that agree.
	Reconciled []Agreement `json:"reconciled,omitempty"`
	// Ledger has the source's other columns, and the auctions that were left out. No hash covers it.
	// It is nil in a run of format 1.
	Ledger *ledger.Ledger `json:"ledger,omitempty"`
}

// Scale names the amount by which bids of different auctions are compared.
type Scale string

// The reserve is the scale if the data have one, or else the estimate.
const (
	NoScale       Scale = ""
	ReserveScale  Scale = "reserve"
	EstimateScale Scale = "estimate"
)

// Auction is one letting or sale.
type Auction struct {
	ID       string  `json:"id"`
	Reserve  float64 `json:"reserve,omitempty"`  // 0 if there is none
	Estimate float64 `json:"estimate,omitempty"` // 0 if there is none
	// Covariates has a value for each of Dataset.Covariates: the number, after
	// any logarithm, or the index of the level.
	Covariates []float64 `json:"covariates,omitempty"`
	Bids       []Bid     `json:"bids"`                                // by amount, then bidder
	Items      []Item    `json:"items,omitempty"`                     // with Rules.KeepItems
	Details    []Value   `json:"details,omitempty" cbor:",omitempty"` // read with At
}

// Bid is one bidder's total in one auction.
type Bid struct {
	Bidder  string  `json:"bidder,omitempty"` // "" if the data name no bidders
	Type    int     `json:"type"`             // index into Dataset.Types
	Amount  float64 `json:"amount"`
	File    int32   `json:"file"`                                // index into Dataset.Files
	Line    int32   `json:"line"`                                // of its first row
	Details []Value `json:"details,omitempty" cbor:",omitempty"` // read with At
}

// Item is one line of a bid tab.
type Item struct {
	Name     string  `json:"name"` // its line, section, code and description, as far as given
	Quantity float64 `json:"quantity"`
	// Estimate is the engineer's unit price, and Prices has one for each of
	// Auction.Bids.
	Estimate Price   `json:"estimate"`
	Prices   []Price `json:"prices"`
	// Code and Description are those parts of Name, in lower case.
	Code        string  `json:"code,omitempty"`
	Description string  `json:"description,omitempty"`
	Details     []Value `json:"details,omitempty"` // read with At
	// Label is the description as written, and Unit what the quantity counts. No hash covers them.
	Label string `json:"label,omitempty"`
	Unit  string `json:"unit,omitempty"`
}

// Price is what was asked for one item.
type Price struct {
	Given  bool    `json:"given"`
	Unit   float64 `json:"unit"`
	Amount float64 `json:"amount"` // as stated; rounding may part it from quantity × unit
	Row    Place   `json:"row"`
}

// Place is where a row stands. Its Line is 0 if there is no such row.
type Place struct {
	_    struct{} `cbor:",toarray"`
	File int32    `json:"file"` // index into Dataset.Files
	Line int32    `json:"line"`
}

// Use says which setting asked for a covariate.
type Use string

// The uses of a covariate.
const (
	ScalesCosts Use = "scale" // --covariate
	ShapesCosts Use = "shape" // --shape-covariate
	ForModel    Use = "model" // Rules.Numbers
)

// Covariate describes a value that is the same for all bids of an auction.
type Covariate struct {
	Name   string   `json:"name"` // as the user gave it, such as log(Estimate)
	Use    Use      `json:"use"`
	Levels []string `json:"levels,omitempty"` // nil for a number
}

// File is a table that was read.
type File struct {
	Name   string `json:"name"`
	Format string `json:"format"`
	Rows   int    `json:"rows"`
}

// ColumnUse says how a column was read.
type ColumnUse struct {
	Column  string `json:"column"`
	Role    string `json:"role"` // "" if it was not used
	Kind    string `json:"kind,omitempty"`
	Guessed bool   `json:"guessed,omitempty"`
	Example string `json:"example,omitempty"`
}

// Counts sizes a data set.
type Counts struct {
	Rows     int `json:"rows"` // without titles, totals, empty rows and spilled text
	Auctions int `json:"auctions"`
	Bids     int `json:"bids"` // without the engineer's estimate
	Bidders  int `json:"bidders"`
}

// Dropped is a row that was not used.
type Dropped struct {
	File    string `json:"file"`
	Line    int    `json:"line"`
	Reason  string `json:"reason"`            // one of a few phrases, fit to group by
	Auction string `json:"auction,omitempty"` // "" for a title, a total or a note
}

// Warning is something in the data that looks wrong, though it was read.
type Warning struct {
	Kind    string `json:"kind"` // stable, for scripts
	Count   int    `json:"count"`
	Message string `json:"message"`
	// Stops marks a reading that cannot be what was meant. Read refuses it.
	Stops bool `json:"stops_fit,omitempty"`
}

// ScaleOf returns the auction's reserve or estimate, as d.Scale says, or 1.
func (d *Dataset) ScaleOf(a *Auction) float64 {
	switch d.Scale {
	case ReserveScale:
		return a.Reserve
	case EstimateScale:
		return a.Estimate
	default:
		return 1
	}
}

// BidCount is the number of bids that were kept.
func (d *Dataset) BidCount() (n int) {
	for i := range d.Auctions {
		n += len(d.Auctions[i].Bids)
	}
	return n
}

// Roles says on one line which column was taken for what.
func (d *Dataset) Roles() string {
	var roles []string
	for _, c := range d.Columns {
		if c.Role != "" {
			roles = append(roles, c.Role+" = "+table.Quote(c.Column))
		}
	}
	return strings.Join(roles, ", ")
}

// hasher writes values so that no two sequences give the same bytes. Stored
// runs hold the hash, so the sequence must not change.
type hasher struct{ *bufio.Writer }

func (h hasher) count(n int) { _, _ = h.Write(binary.AppendUvarint(h.AvailableBuffer(), uint64(n))) }

func (h hasher) numbers(values ...float64) {
	for _, x := range values {
		_, _ = h.Write(binary.LittleEndian.AppendUint64(h.AvailableBuffer(), math.Float64bits(x)))
	}
}

func (h hasher) texts(values ...string) {
	h.count(len(values))
	for _, s := range values {
		h.count(len(s))
		_, _ = h.WriteString(s)
	}
}

func (d *Dataset) contentHash() string {
	sum := sha256.New()
	h := hasher{bufio.NewWriter(sum)}
	h.texts(d.Types...)
	h.count(len(d.Covariates))
	for _, c := range d.Covariates {
		h.texts(c.Levels...)
	}
	for i := range d.Auctions {
		a := &d.Auctions[i]
		h.texts(a.ID)
		h.numbers(a.Reserve, a.Estimate)
		h.numbers(a.Covariates...)
		h.details(a.Details)
		h.count(len(a.Bids))
		for _, b := range a.Bids {
			h.texts(b.Bidder)
			h.count(b.Type)
			h.numbers(b.Amount)
			h.details(b.Details)
		}
		h.count(len(a.Items))
		for _, item := range a.Items {
			h.texts(item.Name)
			h.numbers(item.Quantity)
			h.details(item.Details)
			for _, p := range append([]Price{item.Estimate}, item.Prices...) {
				if !p.Given {
					p.Unit = math.Inf(1)
				}
				h.numbers(p.Unit, p.Amount)
			}
		}
	}
	_ = h.Flush() // a hash takes every write
	return hex.EncodeToString(sum.Sum(nil))
}
