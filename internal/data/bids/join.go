package bids

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// joinSides adds the planned columns to the table.
func (g *gatherer) joinSides(isData []bool) {
	for _, j := range g.layout.joins {
		rows, shares := g.match(j, isData)
		for _, from := range j.columns {
			position := len(g.table.Header)
			summed := false
			for k, d := range g.rules.Details {
				summed = summed || d.Summed && g.layout.details[k] == position
			}
			if summed {
				g.table.Join(g.layout.header[position], j.side.Column(from), rows, shares)
			} else {
				g.table.Join(g.layout.header[position], j.side.Column(from), rows, nil)
			}
		}
	}
}

// match finds each row's row in the side, or absent. Where an item repeats in a
// bid, the repeats take the side's rows in order if it has as many, and otherwise
// share its one row by their quantities.
func (g *gatherer) match(j *join, isData []bool) (rows []int32, shares []float64) {
	rows, shares = slices.Repeat([]int32{absent}, len(isData)), slices.Repeat([]float64{1}, len(isData))
	repeats := map[[2]string][]int{}
	byItem, lastID := j.by(lineRole, itemRole, descriptionRole), ""
	for i, is := range isData {
		if !is {
			continue
		}
		key := g.keyOf(j, func(k joinKey) string {
			if r := slices.Index(g.layout.roles[:], k.own); k.role != auctionRole && r >= 0 {
				return g.text(role(r), i)
			}
			id := g.column(k.own).ID(i)
			if k.own == g.layout.roles[auctionRole] && (id != "" || !g.options.FillDown) {
				lastID = id
			} else if k.own == g.layout.roles[auctionRole] {
				id = lastID
			}
			return id
		})
		switch found := j.rows[key]; {
		case len(found) == 0 && j.by(bidderRole) && namesEstimate(g.text(bidderRole, i)):
		case len(found) == 0:
			j.side.lacks[key] = true
		case byItem:
			group := [2]string{key, g.text(bidderRole, i)}
			repeats[group] = append(repeats[group], i)
		default:
			rows[i] = j.side.use(found)
		}
	}
	for group, own := range repeats {
		found := j.rows[group[0]]
		differ := func(row int32) bool { return j.side.Digest(int(row)) != j.side.Digest(int(found[0])) }
		switch {
		case len(found) == len(own):
			for k, i := range own {
				rows[i] = j.side.use(found[k:][:1])
			}
		case slices.ContainsFunc(found, differ):
			j.side.lacks[group[0]] = true
		default:
			g.share(own, shares)
			for _, i := range own {
				rows[i] = j.side.use(found)
			}
		}
	}
	return rows, shares
}

func (s *side) use(rows []int32) int32 {
	for _, row := range rows {
		s.used[row] = true
	}
	return rows[0]
}

// share divides one whole among rows by their quantities. Rows with a line
// number, that are equal, are copies, and each takes the same share.
func (g *gatherer) share(rows []int, shares []float64) {
	sum, counted := 0.0, map[uint64]bool{}
	for _, i := range rows {
		// a fault is reported with its row
		if quantity, err := g.role[quantityRole].Number(i); err == nil && quantity > 0 {
			shares[i] = quantity
		}
		if !counted[g.table.Digest(i)] {
			sum += shares[i]
		}
		counted[g.table.Digest(i)] = g.layout.has(lineRole)
	}
	for _, i := range rows {
		shares[i] /= sum
	}
}

// reportJoins says what matched and what did not. A table that matches nothing
// may be one of bids whose columns were not recognised, so it is an error.
func (r *reader) reportJoins() error {
	for _, s := range r.sides {
		matched, first := 0, 0
		for row, used := range s.used {
			if used {
				matched++
				continue
			}
			first = cmp.Or(first, s.Line(row))
			r.dropped = append(r.dropped, Dropped{File: s.Source, Line: s.Line(row), Reason: reasonUnmatched})
		}
		if matched == 0 {
			return s.unfit(0, "no row has the "+s.keys+" of any bid")
		}
		r.files, r.notes = append(r.files, s.files...), append(r.notes, s.Notes...)
		r.notes = append(r.notes, fmt.Sprintf("%s was joined to the bids by %s: %d of its %s matched.", s.Source,
			s.keys, matched, plural(s.Len(), "row")))
		if unused := s.Len() - matched; unused > 0 {
			r.warn("unmatched", "Rows of "+s.Source+" that match no bid", fmt.Sprint("line ", first)).count = unused
		}
		if lacks := slices.SortedFunc(maps.Keys(s.lacks), compareNatural); len(lacks) > 0 {
			r.warn("unmatched", fmt.Sprintf("Values of %s in the bids for which %s has no row, or several", s.keys,
				s.Source),
				table.Quote(lacks[0])).count = len(lacks)
		}
	}
	return nil
}
