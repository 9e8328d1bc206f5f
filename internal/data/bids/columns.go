package bids

import (
	"slices"
	"strings"
)

// describeColumns records each use of a column once, over all tables.
func (g *gatherer) describeColumns() {
	l := g.layout
	add := func(position int, use ColumnUse) {
		use.Column = l.header[position]
		for i := 0; use.Role != "" && use.Example == "" && i < g.table.Len(); i++ {
			use.Example = strings.Clone(g.column(position).Text(i))
		}
		if !slices.ContainsFunc(g.columns, func(c ColumnUse) bool { return c.Column == use.Column && c.Role == use.Role }) {
			g.columns = append(g.columns, use)
		}
	}
	kinds := map[bool]string{true: "number", false: "text"}
	selected := l.selected()
	for position, name := range l.header {
		for role := range roleCount {
			if l.roles[role] == position || role == auctionRole && slices.Contains(l.auction, position) {
				add(position, ColumnUse{Role: role.String(), Kind: kinds[role.numeric()], Guessed: g.options.given(role) == ""})
			}
		}
		for k, c := range g.covariates {
			if l.covariates[k] == position {
				add(position, ColumnUse{Role: strings.TrimPrefix(c.flag(), "--"), Kind: kinds[c.kind != categorical]})
			}
		}
		for k, d := range g.rules.Details {
			if l.details[k] == position {
				add(position, ColumnUse{Role: d.Flag, Kind: kinds[!d.Text], Guessed: d.Column == ""})
			}
		}
		if slices.Contains(l.conditions, position) {
			add(position, ColumnUse{Role: "where"})
		}
		if name != "" && !slices.Contains(selected, position) {
			add(position, ColumnUse{})
		}
	}
}
