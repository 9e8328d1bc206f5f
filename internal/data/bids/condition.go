package bids

import "github.com/lowbid-project/lowbid/internal/data/table"

// Condition is a test in the language of --where, for readers of other tables.
type Condition struct{ condition }

// ParseCondition reads a test such as year>=2020.
func ParseCondition(text string) (Condition, error) {
	c, err := parseCondition(text)
	return Condition{c}, err
}

// Column names the column that is tested.
func (c *Condition) Column() string { return c.column }

// Holds tests one row of that column.
func (c *Condition) Holds(column *table.Column, row int) (bool, error) { return c.holds(column, row) }
