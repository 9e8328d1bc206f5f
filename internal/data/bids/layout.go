package bids

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

const absent = -1

// layout is where one table keeps each thing, by position in its header.
type layout struct {
	roles      [roleCount]int
	auction    []int // the parts of the id; the first is roles[auctionRole]
	covariates []int // absent for one that is taken from a role
	conditions []int
	details    []int
	itemized   bool // a row per item and bidder

	source string
	header []string
}

// knownName reports whether a cell names a role or a column that the user gave.
func (r *reader) knownName(name string) bool {
	folded := foldHeader(name)
	named := func(given string) bool { return given != "" && table.Fold(given) == table.Fold(name) }
	for role := range roleCount {
		if slices.Contains(roleNames[role], folded) || named(r.options.given(role)) {
			return true
		}
	}
	return slices.ContainsFunc(strings.Split(r.options.Auction, "+"), named)
}

func (r *reader) findLayout(source string, header []string) (*layout, error) {
	l := &layout{source: source, header: header}
	options := r.optionsFor(l)
	for role := range roleCount {
		l.roles[role] = absent
	}
	if err := l.takeGiven(options); err != nil {
		return nil, err
	}
	if err := l.guessItems(options); err != nil {
		return nil, err
	}
	for _, role := range []role{auctionRole, bidderRole, bidRole, typeRole, reserveRole, estimateRole} {
		if role == bidRole && l.priced() && len(l.candidates([]string{"bid"})) == 0 {
			continue
		}
		if err := l.guess(role, options); err != nil {
			return nil, err
		}
	}
	if options.Winner == "" {
		if l.guessFirst(winnerRole); !l.has(winnerRole) {
			l.guessFirst(rankRole)
		}
	}
	if l.has(bidderRole) {
		l.guessFirst(nameRole)
	}
	if l.auction == nil {
		l.auction = []int{l.roles[auctionRole]}
	}
	if err := l.checkComplete(r.rules, r.fitted != nil); err != nil {
		return nil, err
	}
	for _, c := range r.covariates {
		position, err := l.find(c.column, c.flag())
		if err != nil && c.fromRole() == absent {
			return nil, err
		}
		l.covariates = append(l.covariates, position)
	}
	for _, c := range r.conditions {
		position, err := l.find(c.Column, "--where")
		if err != nil {
			return nil, err
		}
		l.conditions = append(l.conditions, position)
	}
	var err error
	if l.details, err = l.findDetails(r.rules.Details); err != nil {
		return nil, err
	}
	if l.itemized {
		l.guessFirst(unitRole)
	}
	return l, nil
}

func (l *layout) isNamed(position int, r role) bool {
	return slices.Contains(roleNames[r], foldHeader(l.header[position]))
}

func (l *layout) has(r role) bool { return l.roles[r] != absent }

// priced reports whether amounts can be had from quantities and unit prices.
func (l *layout) priced() bool { return l.has(quantityRole) && l.has(unitPriceRole) }

func (l *layout) takeGiven(options *Options) error {
	for role := range roleCount {
		name := options.given(role)
		if name == "" || name == None {
			continue
		}
		position, err := l.find(name, "--"+role.String())
		if err != nil && role == auctionRole && strings.Contains(name, "+") {
			for part := range strings.SplitSeq(name, "+") {
				if position, err = l.find(part, "--auction"); err != nil {
					return err
				}
				l.auction = append(l.auction, position)
			}
			position = l.auction[0]
		}
		if err != nil {
			return err
		}
		if other := slices.Index(l.roles[:], position); other >= 0 && role != typeRole {
			return l.fault("column %s is given for both --%s and --%s; name another for one of them",
				table.Quote(l.header[position]), roleNames[other][0], role)
		}
		l.roles[role] = position
	}
	return nil
}

// guessItems decides whether rows are items and, if so, finds their columns.
// In such a table "Bid Price" is a unit price and "Amount" an item's amount.
func (l *layout) guessItems(options *Options) error {
	if options.Item == None {
		return nil
	}
	offered := func(r role) bool { return l.has(r) || options.given(r) != None && len(l.candidates(roleNames[r])) > 0 }
	named := offered(itemRole) || offered(lineRole)
	l.itemized = l.has(itemRole) || l.has(unitPriceRole) || offered(extensionRole) && (named || offered(quantityRole)) ||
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
		if err := l.choose(bidRole, l.candidates(roleNames[extensionRole])); err != nil {
			return err
		}
	}
	prices := l.candidates([]string{"bidprice", "price", "rate"})
	if !l.has(unitPriceRole) && options.UnitPrice == "" && l.has(quantityRole) {
		if err := l.choose(unitPriceRole, prices); err != nil {
			return err
		}
	}
	if options.Bid == "" && !l.has(bidRole) {
		return l.choose(bidRole, l.candidates(amountNames))
	}
	return nil
}

// candidates are the columns without a role that bear one of the names.
func (l *layout) candidates(names []string) (positions []int) {
	for i, name := range l.header {
		if name != "" && slices.Contains(names, foldHeader(name)) && !slices.Contains(l.roles[:], i) && !slices.Contains(l.auction, i) {
			positions = append(positions, i)
		}
	}
	return positions
}

// guess prefers the role's own name to its synonyms.
func (l *layout) guess(r role, options *Options) error {
	if l.has(r) || options.given(r) == None {
		return nil
	}
	found := l.candidates([]string{table.Fold(r.String())})
	if len(found) == 0 {
		found = l.candidates(roleNames[r])
	}
	if r == bidderRole && len(found) == 2 {
		// Of an id and a name, the id is the firm: names change, and are spelt in several ways.
		found = slices.DeleteFunc(found, func(i int) bool { return len(l.candidates(roleNames[nameRole])) == 1 && l.isNamed(i, nameRole) })
	}
	return l.choose(r, found)
}

// guessFirst is for roles where either of two candidates would serve.
func (l *layout) guessFirst(r role) {
	if found := l.candidates(roleNames[r]); len(found) > 0 {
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

// find looks a name up as typed, and then whatever its case and punctuation.
func (l *layout) find(name, flag string) (int, error) {
	name = strings.TrimSpace(name)
	for _, matches := range []func(column string) bool{
		func(column string) bool { return column == name },
		func(column string) bool { return table.Fold(column) == table.Fold(name) },
		func(column string) bool { return foldHeader(column) == table.Fold(name) },
	} {
		var found []int
		for i, column := range l.header {
			if column != "" && matches(column) {
				found = append(found, i)
			}
		}
		if len(found) == 1 {
			return found[0], nil
		}
		if len(found) > 1 {
			return absent, l.fault("%s %s could be any of the columns %s; rename all but one", flag, table.Quote(name), l.list(found, " and "))
		}
	}
	if near := usage.Nearest(name, l.header); near != "" {
		return absent, l.fault("no column %s for %s; did you mean %s?", table.Quote(name), flag, table.Quote(near))
	}
	return absent, l.fault("no column %s for %s; the columns are %s", table.Quote(name), flag, l.listAll())
}

func (l *layout) checkComplete(rules Rules, bidsOptional bool) error {
	missing := func(r role) error {
		return l.fault("no column looks like the %s; name it with --%s (the columns are %s)", r, r, l.listAll())
	}
	switch {
	case !l.has(auctionRole):
		return missing(auctionRole)
	case !l.has(bidRole) && !l.priced() && !bidsOptional:
		return missing(bidRole)
	case !l.has(bidderRole) && (rules.NeedBidders || l.itemized) && !bidsOptional:
		return missing(bidderRole)
	case rules.KeepItems && !l.has(quantityRole):
		return missing(quantityRole)
	}
	return nil
}

func (l *layout) selected() []int {
	return slices.DeleteFunc(slices.Concat(l.roles[:], l.auction, l.covariates, l.conditions, l.details),
		func(position int) bool { return position == absent })
}

func (l *layout) list(positions []int, separator string) string {
	names := make([]string, len(positions))
	for i, position := range positions {
		names[i] = table.Quote(l.header[position])
	}
	return strings.Join(names, separator)
}

func (l *layout) listAll() string {
	const most = 15
	var named []int
	for i, name := range l.header {
		if name != "" {
			named = append(named, i)
		}
	}
	if len(named) > most {
		return fmt.Sprintf("%s and %d more", l.list(named[:most], ", "), len(named)-most)
	}
	return l.list(named, ", ")
}

func (l *layout) fault(format string, args ...any) error {
	return &table.Error{Source: l.source, Problem: fmt.Sprintf(format, args...)}
}
