package policy

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Column is one or more columns of a policy's table.
type Column struct {
	names []string
	cells func(c *Comparison, setting int) []any
}

// Plain makes a column whose cells are those of model.Row.
func Plain(name string, cell func(c *Comparison, setting int) any) Column {
	return Column{[]string{name}, func(c *Comparison, setting int) []any { return []any{cell(c, setting)} }}
}

// WithInterval makes the columns NAME, NAME_q2.5 and NAME_q97.5.
func WithInterval(name string, describe func(c *Comparison, setting int) sample.Summary) Column {
	return Column{intervalNames(name), func(c *Comparison, setting int) []any { return intervalCells(describe(c, setting)) }}
}

func intervalNames(name string) []string   { return []string{name, name + "_q2.5", name + "_q97.5"} }
func intervalCells(s sample.Summary) []any { return []any{s.Mean, s.Lower, s.Upper} }

func (c *Comparison) chanceName() string {
	if c.Sale {
		return "chance_higher"
	}
	return "chance_cheaper"
}

// columns are the keys; each outcome and its change; the chance of being cheaper and the failed draws;
// the model's own; and the totals in money.
func (c *Comparison) columns() []Column {
	columns := []Column{{c.Keys, func(c *Comparison, setting int) []any { return c.Settings[setting].Keys }}}
	for outcome, o := range c.Outcomes {
		columns = append(columns,
			WithInterval(o.Name, func(c *Comparison, setting int) sample.Summary { return c.Level(setting, outcome) }),
			WithInterval(o.Name+"_change", func(c *Comparison, setting int) sample.Summary { return c.Change(setting, outcome) }))
	}
	return slices.Concat(columns, []Column{
		Plain(c.chanceName(), func(c *Comparison, setting int) any { return c.ChanceCheaper(setting) }),
		Plain("status_quo", func(c *Comparison, setting int) any { return c.IsStatusQuo(setting) }),
		Plain("failed_draws", func(c *Comparison, setting int) any { return c.Failed(setting) }),
	}, c.Columns, []Column{
		WithInterval("total_payment", (*Comparison).Total),
		WithInterval("total_payment_change", (*Comparison).TotalChange),
		Plain("no_award", func(c *Comparison, _ int) any { return c.NoAward.key }),
	})
}

// table has a row for each setting.
func (c *Comparison) table() model.Table {
	table := model.Table{Rows: make([][]any, len(c.Settings)), Brief: c.Brief, Basis: c.NoAward.sentence}
	for _, column := range c.columns() {
		table.Columns = append(table.Columns, column.names...)
		for setting := range table.Rows {
			table.Rows[setting] = append(table.Rows[setting], column.cells(c, setting)...)
		}
	}
	if table.Brief == nil {
		table.Brief = append(slices.Clone(table.Columns[:len(c.Keys)+4]), c.chanceName())
	}
	for to, name := range c.Order {
		from := slices.Index(table.Columns, name)
		moveUp(table.Columns, from, to)
		for _, row := range table.Rows {
			moveUp(row, from, to)
		}
	}
	return table
}

func moveUp[T any](row []T, from, to int) {
	moved := row[from]
	copy(row[to+1:], row[to:from])
	row[to] = moved
}
