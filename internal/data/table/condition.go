package table

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Condition is one --where: a column, an operator, and values of which any may match.
type Condition struct {
	Text     string // as the user wrote it
	Column   string
	operator string
	values   []string
	numbers  []float64 // NaN where the value is text
}

var (
	conditionPattern = regexp.MustCompile(`^([^=!<>]+)(==|!=|<=|>=|=|<|>)(.*)$`)
	// With a leading zero a value is an id, and ids stay text.
	numberPattern = regexp.MustCompile(`^[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?$`)
	datePattern   = regexp.MustCompile(`^\d{4}-\d\d-\d\d`)
)

// ParseCondition reads a test such as year>=2020.
func ParseCondition(text string) (Condition, error) {
	parts := conditionPattern.FindStringSubmatch(text)
	if parts == nil {
		return Condition{}, fmt.Errorf("--where %s: write COLUMN=VALUE, or use !=, <, <=, > or >= (in quotes, for the shell)", Quote(text))
	}
	c := Condition{Text: text, Column: parts[1], operator: strings.Replace(parts[2], "==", "=", 1)}
	for value := range strings.SplitSeq(parts[3], "|") {
		value = strings.Trim(value, ` "'`)
		number, err := strconv.ParseFloat(value, 64)
		if err != nil || !numberPattern.MatchString(value) {
			number = math.NaN()
		}
		c.values, c.numbers = append(c.values, value), append(c.numbers, number)
	}
	if c.orders() && (len(c.values) > 1 || math.IsNaN(c.numbers[0]) && !datePattern.MatchString(c.values[0])) {
		return Condition{}, fmt.Errorf("--where %s: %s needs one number, or a date such as 2020-01-31", Quote(text), c.operator)
	}
	return c, nil
}

func (c *Condition) orders() bool { return c.operator != "=" && c.operator != "!=" }

// Excludes reports whether the condition says what a value must not be.
func (c *Condition) Excludes() bool { return c.operator == "!=" }

// Holds tests one row of the condition's column.
func (c *Condition) Holds(column *Column, row int) (bool, error) {
	if c.orders() {
		return c.holdsOrder(column, row)
	}
	for i, value := range c.values {
		equal := strings.EqualFold(column.Text(row), value) || value == "" && column.Missing(row)
		if !equal && !math.IsNaN(c.numbers[i]) && column.Numeric(row) {
			number, err := column.Number(row)
			if err != nil {
				return false, err
			}
			equal = number == c.numbers[i]
		}
		if equal {
			return c.operator == "=", nil
		}
	}
	return c.operator == "!=", nil
}

func (c *Condition) holdsOrder(column *Column, row int) (bool, error) {
	if column.Missing(row) {
		return false, nil
	}
	var difference float64
	if math.IsNaN(c.numbers[0]) {
		text := column.Text(row)
		if !datePattern.MatchString(text) {
			date, err := column.Date(row)
			if err != nil {
				return false, err
			}
			text = date.Format(time.DateOnly)
		}
		difference = float64(strings.Compare(text[:min(len(text), len(c.values[0]))], c.values[0]))
	} else {
		number, err := column.Number(row)
		if err != nil {
			return false, err
		}
		difference = number - c.numbers[0]
	}
	if difference == 0 {
		return strings.HasSuffix(c.operator, "="), nil
	}
	return (difference < 0) == (c.operator[0] == '<'), nil
}
