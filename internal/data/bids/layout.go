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
	// The header has the table's own columns, and then those that joins add.
	header, folded []string
	own            int
	joins          []*join
	ofFirms        []int // joined columns that describe a firm
	ofItems        []int // details that describe an item
	shortNames     bool
	notes          []string
}

// knownName reports whether a cell names a role or a column that the user gave.
func (r *reader) knownName(name string) bool {
	if len(name) > 200 {
		return false
	}
	known, seen := r.known[name]
	if !seen {
		known = r.isKnown(name)
		r.known[strings.Clone(name)] = known
	}
	return known
}

func (r *reader) isKnown(name string) bool {
	folded := foldHeader(name)
	named := func(given string) bool { return given != "" && given != None && table.Fold(given) == table.Fold(name) }
	for role := range roleCount {
		// The names of the aids, such as "Date", are as common in titles as in headers.
		usual := role < unitRole && (slices.Contains(roleNames[role], folded) || !r.options.ShortNames && role.hasLongName(folded))
		if usual || named(r.options.given(role)) {
			return true
		}
	}
	return slices.ContainsFunc(strings.Split(r.options.Auction, "+"), named)
}

func (r *reader) findLayout(source string, header []string) (*layout, error) {
	l := &layout{source: source, header: header, own: len(header), shortNames: r.options.ShortNames}
	if err := r.planJoins(l); err != nil {
		return nil, err
	}
	for _, name := range l.header {
		l.folded = append(l.folded, foldHeader(name))
	}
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
		if role == bidRole && l.priced() && len(l.ownCandidates([]string{"bid"})) == 0 {
			continue
		}
		if err := l.guess(role, options); err != nil {
			return nil, err
		}
	}
	if options.Winner == "" {
		l.guessFirst(winnerRole)
	}
	if options.Winner != None {
		l.guessFirst(rankRole)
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
	for k, d := range r.rules.Details {
		if d.Of == OfItem {
			l.ofItems = append(l.ofItems, l.details[k])
		}
	}
	l.guessAids(options)
	return l, nil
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
		if other := slices.Index(l.roles[:], position); other >= 0 && role != typeRole && role < nameRole {
			return l.fault("column %s is given for both --%s and --%s; name another for one of them",
				table.Quote(l.header[position]), roleNames[other][0], role)
		}
		l.roles[role] = position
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
	positions := slices.Concat(l.roles[:], l.auction, l.covariates, l.conditions, l.details)
	for _, j := range l.joins {
		for _, key := range j.keys {
			positions = append(positions, key.own)
		}
	}
	return slices.DeleteFunc(positions, func(position int) bool { return position == absent })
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
