package bids

import "strings"

// A printed tab wraps a long name or description onto the next row. Some
// exports then lose the second row, or put a copy of the first in its place.

// stub is the first part of a wrapped text, with what shows that it is the same
// text elsewhere: the auction, and a bidder's rank or an item's line.
type stub struct {
	role                 role
	auction, place, text string
}

var wrappingRoles = []role{bidderRole, descriptionRole}

// spill makes a row the continuation of an earlier one.
func (g *gatherer) spill(above, i int) {
	g.spilled[above] = i - above
	g.repaired.spills++
}

// joined is a cell with whatever spilled from it onto the rows below.
func (g *gatherer) joined(r role, i int) string {
	column := g.role[r]
	text := column.ID(i)
	for next := i + 1; next <= i+g.spilled[i]; next++ {
		if !column.Merged(next) && (column.Text(next) != text || r != bidderRole) {
			text = strings.TrimSpace(text + " " + column.Text(next))
		}
	}
	return text
}

func (g *gatherer) stubAt(r role, i int) stub {
	place := g.role[rankRole].Text(i)
	if r == descriptionRole {
		place = g.role[lineRole].Text(i)
	}
	return stub{r, g.role[auctionRole].Text(i), place, g.role[r].ID(i)}
}

// findWrapped records the whole text of each stub in a bid tab. A stub that ends in two ways has "".
func (g *gatherer) findWrapped() {
	g.wrapped = map[stub]string{}
	for i := range g.spilled {
		for _, r := range wrappingRoles {
			s, whole := g.stubAt(r, i), g.joined(r, i)
			if !g.layout.itemized || whole == s.text || s.text == "" || r == descriptionRole && s.place == "" {
				continue
			}
			if earlier, known := g.wrapped[s]; known && earlier != whole {
				whole = ""
			}
			g.wrapped[s] = whole
		}
	}
}

// text is a cell's whole text.
func (g *gatherer) text(r role, i int) string {
	if len(g.spilled) == 0 || g.role[r] == nil {
		return g.role[r].ID(i)
	}
	text := g.joined(r, i)
	if whole := g.completion(r, i); whole != "" && text == g.role[r].ID(i) {
		return whole
	}
	return text
}

func (g *gatherer) completion(r role, i int) string {
	if len(g.wrapped) == 0 || r != bidderRole && r != descriptionRole {
		return ""
	}
	return g.wrapped[g.stubAt(r, i)]
}

func (g *gatherer) countStub(i int) {
	if len(g.wrapped) > 0 && g.spilled[i] == 0 && g.completion(bidderRole, i)+g.completion(descriptionRole, i) != "" {
		g.repaired.stubs++
	}
}
