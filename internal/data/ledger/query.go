package ledger

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// Select reports for each entry whether it meets all the conditions, which are
// in the language of --where. On a column in which an entry's bids differ, such
// as the bidder, = and the orderings ask for some bid, and != for all.
// Errors here and below are usage errors.
func (l *Ledger) Select(conditions []string) ([]bool, error) {
	if l == nil {
		return nil, errNoLedger
	}
	selected := slices.Repeat([]bool{true}, len(l.Entries))
	for _, text := range conditions {
		condition, err := table.ParseCondition(text)
		if err != nil {
			return nil, usage.Mark(err)
		}
		c, err := l.column(condition.Column)
		if err != nil {
			return nil, err
		}
		cells, holds := l.cellsOf(c), make([]bool, len(c.Levels))
		for level := range holds {
			if holds[level], err = condition.Holds(cells, level); err != nil {
				return nil, usage.Mark(err)
			}
		}
		decisive := func(level int32) bool { return holds[level] != condition.Excludes() }
		for i := range selected {
			selected[i] = selected[i] && slices.ContainsFunc(l.levelsOf(c, i), decisive) != condition.Excludes()
		}
	}
	return selected, nil
}

// Values returns each entry's value of a column, or "" where it has none. If
// its bids differ, it is the best bid's. The name may be year(COLUMN),
// quarter(COLUMN) or month(COLUMN); "year", "quarter" and "month" use the date.
func (l *Ledger) Values(name string) ([]string, error) {
	c, err := l.column(name)
	if err != nil {
		return nil, err
	}
	values := make([]string, len(l.Entries))
	for i, e := range l.Entries {
		levels := l.levelsOf(c, i)
		best := 0
		if len(levels) > 1 {
			best = max(0, slices.Index(l.Amounts[e.First:][:e.Bids], e.Best))
		}
		values[i] = c.Levels[levels[best]]
	}
	return values, nil
}

// BidValues is Values for each bid. An entry's are those from its First.
func (l *Ledger) BidValues(name string) ([]string, error) {
	c, err := l.column(name)
	if err != nil {
		return nil, err
	}
	values := make([]string, len(l.Amounts))
	for bid, level := range l.bidLevels(c) {
		values[bid] = c.Levels[level]
	}
	return values, nil
}

// levelsOf returns an entry's level, or those of its bids. It is never empty.
func (l *Ledger) levelsOf(c *Column, entry int) []int32 {
	switch e := &l.Entries[entry]; {
	case c.OfEntry != nil:
		return c.OfEntry[entry:][:1]
	case e.Bids == 0:
		return []int32{0}
	default:
		return c.OfBid[e.First:][:e.Bids]
	}
}

func (l *Ledger) cellsOf(c *Column) *table.Column {
	decimal := l.Decimal
	if c.Role == Amount || c.Role == Estimate || c.Role == Reserve {
		decimal = ""
	}
	return table.NewColumn("the data", c.Name, c.Levels, decimal)
}

var (
	errNoLedger   = usage.Errorf("this run was stored without the data's other columns; fit it again to use them")
	periodPattern = regexp.MustCompile(`^(?i)(year|quarter|month)(?:\((.+)\))?$`)
)

// column finds a column by its name, by its role, or as a part of a date.
func (l *Ledger) column(name string) (*Column, error) {
	if l == nil {
		return nil, errNoLedger
	}
	name = strings.TrimSpace(name)
	for _, matches := range []func(Column) bool{
		func(c Column) bool { return c.Name == name },
		func(c Column) bool { return table.Fold(c.Name) == table.Fold(name) },
		func(c Column) bool { return c.Role != "" && table.Fold(string(c.Role)) == table.Fold(name) },
	} {
		if k := slices.IndexFunc(l.Columns, matches); k >= 0 {
			return l.filled(l.Columns[k]), nil
		}
	}
	if parts := periodPattern.FindStringSubmatch(name); parts != nil {
		if parts[2] == "" {
			parts[2] = string(Date)
		}
		dates, err := l.column(parts[2])
		if err != nil {
			return nil, fmt.Errorf("%s needs a date: %w", name, err)
		}
		return l.periods(dates, strings.ToLower(parts[1]))
	}
	var names []string
	for _, c := range l.Columns {
		names = append(names, c.Name)
	}
	if near := usage.Nearest(name, names); near != "" {
		return nil, usage.Errorf("the data have no column %s; did you mean %s?", table.Quote(name), table.Quote(near))
	}
	return nil, usage.Errorf("the data have no column %s; the columns are %s", table.Quote(name),
		usage.Abridge(names, 20))
}

// filled gives levels to a column that the ledger holds as a field.
func (l *Ledger) filled(c Column) *Column {
	if c.Levels != nil {
		return &c
	}
	c.Levels = []string{""}
	level := func(text string) int32 {
		c.Levels = append(c.Levels, text)
		return int32(len(c.Levels) - 1)
	}
	money := func(amount float64) int32 {
		if amount == 0 {
			return 0
		}
		return level(strconv.FormatFloat(amount, 'f', -1, 64))
	}
	for _, e := range l.Entries {
		switch c.Role {
		case ID:
			c.OfEntry = append(c.OfEntry, level(e.ID))
		case Estimate:
			c.OfEntry = append(c.OfEntry, money(e.Estimate))
		case Reserve:
			c.OfEntry = append(c.OfEntry, money(e.Reserve))
		case Amount:
			c.OfEntry = append(c.OfEntry, money(e.Best))
		case Count:
			c.OfEntry = append(c.OfEntry, level(strconv.Itoa(int(e.Bids))))
		default:
		}
	}
	if c.Role == Bidder {
		c.Levels = append(c.Levels, l.Firms...)
		for _, firm := range l.Bidders {
			c.OfBid = append(c.OfBid, firm+1)
		}
	}
	return &c
}

// periods turns dates into 2020, 2020-Q1 or 2020-01.
func (l *Ledger) periods(dates *Column, period string) (*Column, error) {
	c, cells := *dates, l.cellsOf(dates)
	c.Levels = make([]string, len(dates.Levels))
	for level := range c.Levels {
		if cells.Missing(level) {
			continue
		}
		year, err := cells.Year(level)
		if err != nil {
			return nil, usage.Mark(err)
		}
		if c.Levels[level] = strconv.Itoa(year); period == "year" {
			continue
		}
		date, err := cells.Date(level)
		if err != nil {
			return nil, usage.Mark(err)
		}
		if c.Levels[level] = date.Format("2006-01"); period == "quarter" {
			c.Levels[level] = fmt.Sprintf("%d-Q%d", year, (int(date.Month())+2)/3)
		}
	}
	return &c, nil
}
