package bids

import (
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// guessItems decides whether rows are items and, if so, finds their columns.
// In such a table "Bid Price" is a unit price and "Amount" an item's amount.
func (l *layout) guessItems(options *Options) error {
	if options.Item == None {
		return nil
	}
	offered := func(r role) bool { return l.has(r) || options.given(r) != None && len(l.candidatesFor(r)) > 0 }
	named := offered(itemRole) || offered(lineRole)
	l.itemized = l.has(itemRole) || l.has(unitPriceRole) ||
		offered(extensionRole) && (named || offered(quantityRole)) ||
		offered(quantityRole) && (named || offered(unitPriceRole) && offered(descriptionRole)) ||
		offered(quantityRole) && offered(unitPriceRole) && !offered(bidRole)
	if !l.itemized {
		return nil
	}
	if options.Item == "" {
		l.guessFirst(itemRole)
	}
	for _, role := range []role{lineRole, sectionRole, descriptionRole} {
		l.guessFirst(role)
	}
	for _, role := range []role{quantityRole, unitPriceRole} {
		if err := l.guess(role, options); err != nil {
			return err
		}
	}
	if options.Bid == "" {
		if err := l.choose(bidRole, l.candidatesFor(extensionRole)); err != nil {
			return err
		}
	}
	prices := l.ownCandidates([]string{"bidprice", "price", "rate"})
	if !l.has(unitPriceRole) && options.UnitPrice == "" && l.has(quantityRole) {
		if err := l.choose(unitPriceRole, prices); err != nil {
			return err
		}
	}
	if options.Bid == "" && !l.has(bidRole) {
		return l.choose(bidRole, l.ownCandidates(amountNames))
	}
	return nil
}

// guessAids finds the columns that check or refine a reading. None is worth an error.
func (l *layout) guessAids(options *Options) {
	for _, r := range []role{statusRole, currencyRole, dateRole, lotRole, totalRole, unitRole, alternateRole} {
		ofItems := r == totalRole || r == unitRole || r == alternateRole
		if options.given(r) == "" && (l.itemized || !ofItems) {
			l.guessFirst(r)
		}
	}
	if !l.has(dateRole) && options.LettingDate == "" {
		if found := l.ownCandidates([]string{"date"}); len(found) > 0 {
			l.roles[dateRole] = found[0]
		}
	}
}

func (l *layout) isFree(position int) bool {
	return l.header[position] != "" && !slices.Contains(l.roles[:], position) && !slices.Contains(l.auction, position)
}

// candidates are the columns without a role that bear one of the names.
func (l *layout) candidates(names []string) (positions []int) {
	for i, folded := range l.folded {
		if slices.Contains(names, folded) && l.isFree(i) {
			positions = append(positions, i)
		}
	}
	return positions
}

// ownCandidates leaves out the columns of joined tables.
func (l *layout) ownCandidates(names []string) []int {
	return slices.DeleteFunc(l.candidates(names), func(position int) bool { return position >= l.own })
}

// candidatesFor prefers a role's usual names to its long ones, and the table's own
// columns to joined ones, which may supply only what describes an auction, a firm or an item.
func (l *layout) candidatesFor(r role) []int {
	short := l.candidates(append([]string{table.Fold(r.String())}, roleNames[r]...))
	var long []int
	for i, folded := range l.folded {
		if !l.shortNames && r.hasLongName(folded) && l.isFree(i) {
			long = append(long, i)
		}
	}
	for _, joined := range []bool{false, true} {
		for _, found := range [][]int{short, long} {
			found = slices.DeleteFunc(slices.Clone(found), func(position int) bool {
				ofFirms := slices.Contains(l.ofFirms, position)
				supplies := r == estimateRole || r == reserveRole || r == winnerRole || r == quantityRole ||
					ofFirms && (r == typeRole || r == nameRole)
				return joined != (position >= l.own) || joined && !supplies
			})
			if len(found) > 0 {
				return found
			}
		}
	}
	return nil
}

// guess prefers the role's own name to its synonyms.
func (l *layout) guess(r role, options *Options) error {
	if l.has(r) || options.given(r) == None {
		return nil
	}
	found := l.candidatesFor(r)
	if own := l.ownCandidates([]string{table.Fold(r.String())}); len(own) > 0 {
		found = own
	}
	isName := func(position int) bool { return nameRole.answersTo(l.header[position]) }
	if r == bidderRole && len(found) == 2 && isName(found[0]) != isName(found[1]) {
		// Of an id and a name, the id is the firm: names change, and are spelt in several ways.
		found = slices.DeleteFunc(found, isName)
	}
	if r == estimateRole && len(found) > 1 && !slices.Contains(roleNames[r], l.folded[found[0]]) {
		l.notes = append(l.notes, fmt.Sprintf("Columns %s could each be the estimate; choose one with --estimate.",
			l.list(found, " and ")))
		return nil
	}
	return l.choose(r, found)
}

// guessFirst is for roles where either of two candidates would serve.
func (l *layout) guessFirst(r role) {
	if found := l.candidatesFor(r); len(found) > 0 {
		l.roles[r] = found[0]
	}
}

func (l *layout) choose(r role, found []int) error {
	switch {
	case len(found) == 1:
		l.roles[r] = found[0]
	case len(found) > 1 && l.header[found[0]] == l.header[found[1]]:
		return l.fault("two columns are named %s; rename one of them", table.Quote(l.header[found[0]]))
	case len(found) > 1:
		return l.fault("columns %s could each be the %s; choose one with --%s", l.list(found, " and "), r, r)
	}
	return nil
}
