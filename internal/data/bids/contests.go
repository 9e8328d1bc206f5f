package bids

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// One id may cover several contests: the lots of a tender, or a project that was
// let again. Rows are gathered by id, lot and date, and settleContests then joins
// the groups that are one contest after all, as where the date is each bid's own.

// contest tells apart the groups of one id.
type contest struct{ lot, date string }

type contestKey struct {
	first int32 // the id's first group
	contest
}

// contestOf reads a row's lot and day. An empty cell continues the one above, within an id.
func (g *gatherer) contestOf(i int, sameID bool) contest {
	c := g.lastContest
	if !sameID {
		c, g.lastDate = contest{}, ""
	}
	if lots := g.role[lotRole]; !lots.Missing(i) {
		c.lot = lots.ID(i)
	} else if !g.options.FillDown {
		c.lot = ""
	}
	if dates := g.role[dateRole]; dates.Text(i) != g.lastDate && !dates.Missing(i) {
		g.lastDate = dates.Text(i)
		c.date = g.days[g.lastDate]
		if c.date == "" {
			c.date, _, _ = strings.Cut(g.lastDate, " ")
			if date, err := dates.Date(i); err == nil {
				c.date = date.Format(time.DateOnly)
			}
			c.date = strings.Clone(c.date)
			g.days[g.lastDate] = c.date
		}
	}
	return c
}

// groupOf returns the group of an id and a contest, which it opens if need be.
func (r *reader) groupOf(id string, c contest) int32 {
	first, known := r.auctionOf[id]
	if !known {
		first = r.openGroup(strings.Clone(id), c)
		r.auctionOf[r.auctions[first].id] = first
	}
	if !known || r.contestAt(first) == c {
		return first
	}
	number, known := r.laterGroups[contestKey{first, c}]
	if !known {
		number = r.openGroup(r.auctions[first].id, c)
		r.laterGroups[contestKey{first, r.contestAt(number)}] = number
	}
	return number
}

func (r *reader) contestAt(group int32) contest {
	if int(group) < len(r.contests) {
		return r.contests[group]
	}
	return contest{}
}

func (r *reader) openGroup(id string, c contest) int32 {
	if c != (contest{}) {
		r.contests = append(r.contests, make([]contest, len(r.auctions)-len(r.contests))...)
		r.contests = append(r.contests, contest{strings.Clone(c.lot), c.date})
	}
	if len(r.auctions) == cap(r.auctions) { // doubling leaves less garbage than append's quarter steps
		r.auctions, r.values = slices.Grow(r.auctions, len(r.auctions)), slices.Grow(r.values, len(r.values))
	}
	r.auctions = append(r.auctions, pending{id: id, disputed: absent})
	for range firstCovariate + len(r.covariates) {
		r.values = append(r.values, math.NaN())
	}
	return int32(len(r.auctions) - 1)
}

// settleContests gives each contest its final id, and joins the groups that share one.
func (r *reader) settleContests() {
	if len(r.laterGroups) == 0 {
		return
	}
	groupsOf := map[int32][]int32{}
	for key, group := range r.laterGroups {
		groupsOf[key.first] = append(groupsOf[key.first], group)
	}
	firsts := slices.Sorted(maps.Keys(groupsOf))
	for _, first := range firsts {
		groupsOf[first] = append(groupsOf[first], first)
	}
	ofLettings := r.datesAreOfLettings(groupsOf)
	into := make([]int32, len(r.auctions))
	for group := range into {
		into[group] = int32(group)
	}
	for _, first := range firsts {
		groups, id := groupsOf[first], r.auctions[first].id
		slices.Sort(groups)
		byLot, byDate := r.splits(id, groups, ofLettings)
		named := map[string]int32{}
		for _, group := range groups {
			name := id
			if c := r.contestAt(group); byLot && c.lot != "" {
				name += "/" + c.lot
			}
			if c := r.contestAt(group); byDate && c.date != "" {
				name += "/" + c.date
			}
			if earlier, known := named[name]; known {
				into[group] = earlier
			} else {
				named[name], r.auctions[group].id = group, name
			}
		}
	}
	r.joinGroups(into)
}

// datesAreOfLettings is false where the date is each bid's own: most ids then
// have several, and most of those dates one bidder.
func (r *reader) datesAreOfLettings(groupsOf map[int32][]int32) bool {
	bidder, several := make([]int32, len(r.auctions)), make([]bool, len(r.auctions))
	for _, row := range r.rows {
		earlier := bidder[row.auction]
		several[row.auction] = several[row.auction] || earlier != 0 && (earlier != row.bidder+2 || row.bidder == absent)
		bidder[row.auction] = row.bidder + 2
	}
	var parted, alone, contested int
	for _, is := range several {
		if is {
			contested++
		}
	}
	for _, groups := range groupsOf {
		for _, group := range groups {
			if parted++; !several[group] {
				alone++
			}
		}
	}
	return 4*alone <= parted || 4*len(groupsOf) <= contested
}

// splits decides whether an id's groups are different lots, and different lettings.
func (r *reader) splits(id string, groups []int32, ofLettings bool) (byLot, byDate bool) {
	lots, days := map[string]bool{}, map[string]bool{}
	for _, group := range groups {
		lots[r.contestAt(group).lot], days[r.contestAt(group).date] = true, true
	}
	delete(lots, "")
	delete(days, "")
	if len(lots) > 1 {
		// In a bid tab, lots may be parts of one bid.
		byLot = !r.first.itemized || r.options.Lot != ""
		r.reportSplit(lotRole, byLot, id)
	}
	if len(days) > 1 && (ofLettings || r.options.LettingDate != "") {
		byDate = r.options.LettingDate != "" || areApart(slices.Sorted(maps.Keys(days)))
		r.reportSplit(dateRole, byDate, id)
	}
	return byLot, byDate
}

// areApart reports whether each date is long enough after the last for a new letting.
func areApart(days []string) bool {
	const soonest = 7 * 24 * time.Hour
	for k := 1; k < len(days); k++ {
		before, err := time.Parse(time.DateOnly, days[k-1])
		after, otherErr := time.Parse(time.DateOnly, days[k])
		if cmp.Or(err, otherErr) == nil && after.Sub(before) < soonest {
			return false
		}
	}
	return true
}

func (r *reader) reportSplit(by role, split bool, id string) {
	column := by.String()
	if k := slices.IndexFunc(r.columns, func(c ColumnUse) bool { return c.Role == by.String() }); k >= 0 {
		column = r.columns[k].Column
	}
	joined := r.first.header[r.first.roles[auctionRole]] + "+" + column
	if split {
		r.warn("several_contests", fmt.Sprintf("Ids with several values of %s, each taken as an auction of its own "+
			"as with --auction '%s' "+
			"(--%s none keeps them together)", table.Quote(column), joined, by), "auction "+table.Quote(id))
	} else {
		r.warn("one_contest", fmt.Sprintf("Ids with several values of %s, taken as one auction (if they are "+
			"several, pass --auction '%s')",
			table.Quote(column), joined), "auction "+table.Quote(id))
	}
}

// joinGroups merges each group into the one that into names, which is never a later one.
func (r *reader) joinGroups(into []int32) {
	number, count := make([]int32, len(into)), int32(0)
	for group, target := range into {
		from := r.auctions[group]
		if target == int32(group) {
			number[group], r.auctions[count] = count, from
			copy(r.valuesOf(count), r.valuesOf(target))
			count++
			continue
		}
		number[group] = number[target]
		to := &r.auctions[number[group]]
		to.rows += from.rows
		to.dispute(from.disputed)
		for k, value := range r.valuesOf(int32(group)) {
			r.noteValue(number[group], k, value)
		}
	}
	r.auctions = r.auctions[:count]
	for i := range r.rows {
		r.rows[i].auction = number[r.rows[i].auction]
	}
	totals := map[[2]int32][]float64{}
	for key, stated := range r.totalRows {
		key[0] = number[key[0]]
		totals[key] = append(totals[key], stated...)
	}
	r.totalRows = totals
}
