package bids

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// side is a table of auctions, firms or items that is joined to the bids.
type side struct {
	*table.Table
	files []File
	used  []bool          // by row
	keys  string          // their names, for messages
	lacks map[string]bool // keys of the bids that it has no row for
}

// join is how one table of bids takes columns from a side.
type join struct {
	side    *side
	keys    []joinKey
	columns []int // of the side, in the order in which they follow the table's own
	rows    map[string][]int32
}

// joinKey pairs a column of the bids with one of the side.
type joinKey struct {
	role      role // absent for two columns that only share a name
	own, side int
}

// addSide pools tables that have the same header, as with one file for each year.
func (r *reader) addSide(t *table.Table) error {
	file := File{Name: t.Source, Format: t.Format, Rows: t.Len()}
	k := slices.IndexFunc(r.sides, func(s *side) bool {
		return slices.EqualFunc(s.Header, t.Header, func(a, b string) bool { return table.Fold(a) == table.Fold(b) })
	})
	if k < 0 {
		r.sides = append(r.sides, &side{Table: t, files: []File{file}, used: make([]bool, t.Len()),
			lacks: map[string]bool{}})
		return nil
	}
	s := r.sides[k]
	pooled := s.Compose(s.Header)
	for _, part := range []*table.Table{s.Table, t} {
		for row := range part.Len() {
			for position := range part.Header {
				pooled.Copy(part.Column(position), row)
			}
			if err := pooled.EndRow(part.Line(row)); err != nil {
				return err
			}
		}
	}
	s.files = append(s.files, file)
	s.Table = pooled.Table()
	s.Source, s.used = s.files[0].Name+" or a file like it", make([]bool, s.Len())
	return nil
}

// columnsFor returns the columns that a flag names for a role, or else those that bear one of its names.
func (r *reader) columnsFor(role role, header []string) (positions []int) {
	l := &layout{header: header}
	if given := r.options.given(role); given != "" && given != None {
		for _, name := range append([]string{given}, strings.Split(given, "+")...) {
			if position, err := l.find(name, ""); err == nil && !slices.Contains(positions, position) {
				positions = append(positions, position)
			}
		}
	}
	if len(positions) > 0 {
		return positions
	}
	for position, name := range header {
		if role.answersTo(name) || role == bidderRole && nameRole.answersTo(name) {
			positions = append(positions, position)
		}
	}
	return positions
}

// planJoins adds the sides' columns to the header. One whose name is taken gets its file's name before it.
func (r *reader) planJoins(l *layout) error {
	for _, s := range r.sides {
		j := &join{side: s}
		if err := r.chooseKeys(j, l); err != nil {
			return err
		}
		for position, name := range s.Header {
			if name == "" || slices.ContainsFunc(j.keys, func(k joinKey) bool { return k.side == position }) {
				continue
			}
			if slices.ContainsFunc(l.header, func(own string) bool { return table.Fold(own) == table.Fold(name) }) {
				stem, _, _ := strings.Cut(filepath.Base(s.files[0].Name), ".")
				name = stem + " " + name
			}
			if j.by(bidderRole) {
				l.ofFirms = append(l.ofFirms, len(l.header))
			}
			j.columns, l.header = append(j.columns, position), append(slices.Clip(l.header), name)
		}
		l.joins = append(l.joins, j)
	}
	return nil
}

func (j *join) by(roles ...role) bool {
	return slices.ContainsFunc(j.keys, func(k joinKey) bool { return slices.Contains(roles, k.role) })
}

// chooseKeys takes the auction and the item where both tables have them. It adds
// the firm, and then other columns that they share, only while rows of the side
// have the same key: in a table of auctions, "contractor" is the winner.
func (r *reader) chooseKeys(j *join, l *layout) error {
	own := l.header[:l.own]
	var optional []joinKey
	for _, role := range []role{auctionRole, lineRole, itemRole, bidderRole, sectionRole, descriptionRole} {
		pairs := pairColumns(role, own, r.columnsFor(role, own), j.side.Header, r.columnsFor(role, j.side.Header))
		if role == auctionRole && strings.Contains(r.options.Auction, "+") {
			j.keys = append(j.keys, pairs...)
		} else if pairs = pairs[:min(1, len(pairs))]; role == auctionRole || role == lineRole || role == itemRole {
			j.keys = append(j.keys, pairs...)
		} else {
			optional = append(optional, pairs...)
		}
	}
	for position, name := range j.side.Header {
		k := slices.IndexFunc(own, func(other string) bool {
			return name != "" && table.Fold(other) == table.Fold(name)
		})
		if k >= 0 && moneyRole(name) == absent && !quantityRole.answersTo(name) && !estimateRole.answersTo(name) &&
			!slices.ContainsFunc(slices.Concat(j.keys, optional), func(key joinKey) bool {
				return key.side == position
			}) {
			optional = append(optional, joinKey{absent, k, position})
		}
	}
	clash := r.indexSide(j)
	for ; len(optional) > 0 && (len(j.keys) == 0 || clash != absent); optional = optional[1:] {
		j.keys = append(j.keys, optional[0])
		clash = r.indexSide(j)
	}
	var names []string
	for _, key := range j.keys {
		names = append(names, table.Quote(j.side.Header[key.side]))
	}
	j.side.keys = strings.Join(names, " and ")
	switch {
	case len(j.keys) == 0:
		return j.side.unfit(0, "it shares no column with "+l.source)
	case clash != absent && !j.by(lineRole, itemRole, descriptionRole):
		return j.side.unfit(j.side.Line(clash),
			"this row has the same "+j.side.keys+" as an earlier one that differs from it")
	}
	return nil
}

func (s *side) unfit(line int, cause string) error {
	return &table.Error{Source: s.Source, Line: line,
		Problem: fmt.Sprintf("is not like the tables of bids (it has no column for the "+
			"auction, the bidder or the bid), and cannot be joined to them: %s; correct it, or leave it out (its "+
			"columns are %s)",
			cause, (&layout{header: s.Header}).listAll())}
}

// pairColumns pairs the columns of a role that have one name or, failing that, an id with an id and a name with a name.
func pairColumns(r role, own []string, owns []int, other []string, others []int) (pairs []joinKey) {
	for _, alike := range []func(a, b string) bool{
		func(a, b string) bool { return table.Fold(a) == table.Fold(b) },
		func(a, b string) bool { return nameRole.answersTo(a) == nameRole.answersTo(b) },
		func(string, string) bool { return true },
	} {
		for _, i := range owns {
			if k := slices.IndexFunc(others, func(j int) bool { return alike(own[i], other[j]) }); k >= 0 {
				pairs = append(pairs, joinKey{r, i, others[k]})
			}
		}
		if len(pairs) > 0 {
			break
		}
	}
	return pairs
}

// indexSide lists the side's rows by key. It returns a row that differs from an earlier one with its key, or absent.
func (r *reader) indexSide(j *join) int {
	clash := absent
	j.rows = map[string][]int32{}
	for row := range j.side.Len() {
		key := r.keyOf(j, func(k joinKey) string { return j.side.Column(k.side).ID(row) })
		if earlier := j.rows[key]; key != "" && len(earlier) > 0 && clash == absent &&
			j.side.Digest(int(earlier[0])) != j.side.Digest(row) {
			clash = row
		}
		j.rows[key] = append(j.rows[key], int32(row))
	}
	delete(j.rows, "")
	return clash
}

// keyOf spells a key so that firms match as they do among the bids, and line 0010 is line 10.
func (r *reader) keyOf(j *join, text func(joinKey) string) string {
	parts := make([]string, len(j.keys))
	for k, key := range j.keys {
		switch parts[k] = text(key); key.role {
		case auctionRole:
		case bidderRole:
			parts[k] = r.bidders.key(parts[k])
		case lineRole, itemRole, sectionRole:
			parts[k] = strings.TrimLeft(foldLabel(parts[k]), "0")
		default:
			parts[k] = foldLabel(parts[k])
		}
	}
	return strings.TrimRight(strings.Join(parts, " | "), " |")
}
