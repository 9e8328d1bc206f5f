// Package contracts reads awarded contracts: a table with one row for each, or
// the transactions of a USAspending or FPDS download, which it folds into
// contracts as Kang and Miller do in appendix A of "Winning by Default".
package contracts

import (
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
)

// The kinds of adjustment after the award.
const (
	work = iota
	options
	administration
	// Kinds is their number.
	Kinds
)

// KindNames name the kinds of adjustment, as in the columns of a table of contracts.
var KindNames = [Kinds]string{"work", "options", "admin"}

// Contract is one award and what became of it.
type Contract struct {
	ID, Seller string
	// Solicited is false if the buyer went to one seller by choice. Offers is then 1.
	Solicited  bool
	Offers     int
	FixedPrice bool
	BasePrice  float64
	// BaseDays is the agreed duration, and Delay what each kind of action added to it.
	BaseDays           float64
	PriceChange, Delay [Kinds]float64
	// Attributes has a 0 or a 1 for each of Dataset.Attributes.
	Attributes []byte
}

// Adjustment is the final price less the base price.
func (c *Contract) Adjustment() float64 {
	return c.PriceChange[work] + c.PriceChange[options] + c.PriceChange[administration]
}

// Scope says what an attribute may affect. Each affects all that the next does.
type Scope int

// The scopes.
const (
	// Project attributes shift sellers' costs, risk tolerance and outcomes.
	Project Scope = iota
	// Agency attributes shift the cost of soliciting.
	Agency
	// Market attributes shift the share of low-cost sellers and the cost of search.
	Market
)

// ScopeNames are also the prefixes of columns that are attributes without a flag.
var ScopeNames = [...]string{"project", "agency", "market"}

// Attribute is a yes-or-no property of a contract.
type Attribute struct {
	Name  string
	Scope Scope
}

// Dataset is the contracts that were kept, in order of ID, and an account of the rest.
type Dataset struct {
	Contracts []Contract
	// Attributes are in order of scope.
	Attributes []Attribute
	// Transactions is true of a download. Rows and Awards count what was read.
	Transactions bool
	Rows, Awards int
	Dropped      []bids.Dropped
	Notes        []string
	// Ledger has the source's columns for each contract, and the contracts that were left out.
	Ledger *ledger.Ledger
}

// Counts are the sizes on which the steps of an estimator depend.
type Counts struct {
	Contracts     int `json:"contracts"`
	FixedPrice    int `json:"fixed_price"`
	Solicited     int `json:"solicited"`
	SeveralOffers int `json:"several_offers"`
}

// Counts counts the contracts that were kept.
func (d *Dataset) Counts() Counts {
	counts := Counts{Contracts: len(d.Contracts)}
	for i := range d.Contracts {
		c := &d.Contracts[i]
		counts.FixedPrice += int(bit(c.FixedPrice))
		counts.Solicited += int(bit(c.Solicited))
		counts.SeveralOffers += int(bit(c.Offers > 1))
	}
	return counts
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}
