// Package ledger remembers what a source said beyond what a model needs: its
// other columns (date, district, firm's name), for each auction or contract
// and each bid, and the auctions that were left out. Policies on subsets,
// summaries by group and totals in money are built on it.
//
// A ledger stands on its own and is stored with a run. No hash covers it.
package ledger

import (
	"cmp"
	"slices"
)

// Ledger has an entry for each auction or contract that was read and that
// passed --where, whether or not it was then fitted. Columns are held as
// numbers of levels, since there may be millions of bids.
type Ledger struct {
	Entries []Entry  `json:"entries"` // in the data set's order
	Columns []Column `json:"columns"`
	// Amounts and Bidders run over all bids. A bidder is an index into Firms, or -1.
	Amounts []float64 `json:"amounts"` // 0 where missing
	Bidders []int32   `json:"bidders"`
	Firms   []string  `json:"firms"`
	// HighestWins says which end of an entry's bids is the best.
	HighestWins bool   `json:"highest_wins,omitempty"`
	Decimal     string `json:"decimal,omitempty"` // the mark in the columns' numbers, if it is a comma
}

// Entry is one auction or contract.
type Entry struct {
	ID string `json:"id"`
	// LeftOut is the reason why it is not fitted, or "".
	LeftOut string `json:"left_out,omitempty"`
	// Best is the best positive bid, or a contract's base price. Each amount is 0 if there is none.
	Best     float64 `json:"best,omitempty"`
	Estimate float64 `json:"estimate,omitempty"`
	Reserve  float64 `json:"reserve,omitempty"`
	// Its bids are the numbers from First, by rising amount as in the data set.
	First int32 `json:"first"`
	Bids  int32 `json:"bids"`
}

// Role marks a column that the ledger holds as a field, or that has a use of its own.
type Role string

// A column with a role answers to the role's name as well as its own.
const (
	ID       Role = "auction"
	Bidder   Role = "bidder"
	Amount   Role = "bid"
	Estimate Role = "estimate"
	Reserve  Role = "reserve"
	Count    Role = "bids"
	Name     Role = "bidder name"
	Type     Role = "type"
	Date     Role = "date"
)

// Column is one of the source's columns. Level 0 is the empty text.
type Column struct {
	Name   string   `json:"name"`
	Role   Role     `json:"role,omitempty"`
	Levels []string `json:"levels,omitempty"`
	// OfEntry has a level for each entry. If bids of one entry may differ, OfBid has one for each bid instead.
	OfEntry []int32 `json:"of_entry,omitempty"`
	OfBid   []int32 `json:"of_bid,omitempty"`
}

// Index returns each entry's place by its id.
func (l *Ledger) Index() map[string]int {
	index := make(map[string]int, len(l.Entries))
	for i := range l.Entries {
		index[l.Entries[i].ID] = i
	}
	return index
}

// LeaveOut records that a model's own rule dropped some entries. l may be nil.
func (l *Ledger) LeaveOut(reason string, ids ...string) {
	if l == nil || len(ids) == 0 {
		return
	}
	dropped := make(map[string]bool, len(ids))
	for _, id := range ids {
		dropped[id] = true
	}
	for i := range l.Entries {
		if e := &l.Entries[i]; dropped[e.ID] {
			e.LeftOut = cmp.Or(e.LeftOut, reason)
		}
	}
}

// Total sizes a group of entries.
type Total struct {
	Reason  string  `json:"reason,omitempty"`
	Entries int     `json:"auctions"`
	Money   float64 `json:"money"` // the sum of the best bids
}

// Totals sums the entries that are fitted, and the others by reason, the largest in money first.
func (l *Ledger) Totals() (kept Total, leftOut []Total) {
	for i := 0; l != nil && i < len(l.Entries); i++ {
		e, total := &l.Entries[i], &kept
		if e.LeftOut != "" {
			k := slices.IndexFunc(leftOut, func(t Total) bool { return t.Reason == e.LeftOut })
			if k < 0 {
				k, leftOut = len(leftOut), append(leftOut, Total{Reason: e.LeftOut})
			}
			total = &leftOut[k]
		}
		total.Entries++
		total.Money += e.Best
	}
	slices.SortStableFunc(leftOut, func(a, b Total) int { return cmp.Compare(b.Money, a.Money) })
	return kept, leftOut
}

// FirmNames gives each bidder the name that most of its bids carry in the
// source's column of names. It is empty if the bidders are names already.
func (l *Ledger) FirmNames() map[string]string {
	names := map[string]string{}
	k := slices.IndexFunc(l.Columns, func(c Column) bool { return c.Role == Name })
	if k < 0 {
		return names
	}
	uses, most := map[[2]int32]int{}, map[int32]int{}
	for bid, level := range l.bidLevels(&l.Columns[k]) {
		firm := l.Bidders[bid]
		if firm < 0 || level == 0 {
			continue
		}
		key := [2]int32{firm, level}
		uses[key]++
		if uses[key] > most[firm] {
			most[firm], names[l.Firms[firm]] = uses[key], l.Columns[k].Levels[level]
		}
	}
	return names
}

// bidLevels returns a column's level for each bid.
func (l *Ledger) bidLevels(c *Column) []int32 {
	if c.OfEntry == nil {
		return c.OfBid
	}
	levels := make([]int32, 0, len(l.Amounts))
	for i, e := range l.Entries {
		for range e.Bids {
			levels = append(levels, c.OfEntry[i])
		}
	}
	return levels
}
