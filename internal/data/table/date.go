package table

import (
	"errors"
	"regexp"
	"strconv"
	"time"
)

// The orders of day and month in a date such as 01/02/2020.
const (
	EitherOrder = "auto"
	DayFirst    = "day-first"
	MonthFirst  = "month-first"
)

// The faults of ParseDate.
var (
	ErrNoDate    = errors.New("is not a date; write dates as 2020-01-31")
	ErrDateOrder = errors.New("could have the day or the month first; write dates as 2020-01-31")
)

var (
	yearFirst = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:$|[ T])`)
	yearLast  = regexp.MustCompile(`^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?:$|[ T])`)

	dateLayouts = []string{
		"2-Jan-2006", "2-Jan-06", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "20060102",
	}
)

func dateParts(pattern *regexp.Regexp, text string) (parts [3]int, ok bool) {
	found := pattern.FindStringSubmatch(text)
	for i := 1; i < len(found); i++ {
		parts[i-1], _ = strconv.Atoi(found[i]) // digits
	}
	return parts, found != nil
}

// DateOrder returns the order of day and month that the columns prove, or EitherOrder.
func DateOrder(columns ...*Column) string {
	for _, column := range columns {
		for row := 0; column != nil && row < column.table.Len(); row++ {
			if parts, ok := dateParts(yearLast, column.Text(row)); ok && parts[0] > 12 {
				return DayFirst
			} else if ok && parts[1] > 12 {
				return MonthFirst
			}
		}
	}
	return EitherOrder
}

// ParseDate reads a day, and ignores any time after it. With ErrDateOrder it
// still returns a date, whose year is right.
func ParseDate(text, order string) (time.Time, error) {
	parts, ok := dateParts(yearFirst, text)
	year, month, day := parts[0], parts[1], parts[2]
	var doubt error
	if !ok {
		parts, ok = dateParts(yearLast, text)
		if month, day, year = parts[0], parts[1], parts[2]; order == DayFirst {
			month, day = day, month
		}
		if order == EitherOrder && month != day {
			doubt = ErrDateOrder
		}
		if year < 70 {
			year += 2000
		} else if year < 100 {
			year += 1900
		}
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if ok && date.Day() == day && int(date.Month()) == month {
		return date, doubt
	}
	for _, layout := range dateLayouts {
		if date, err := time.Parse(layout, text); err == nil {
			return date, nil
		}
	}
	return time.Time{}, ErrNoDate
}

// date also takes nine or ten digits for seconds since 1970.
func (c *Column) date(row int) (time.Time, error) {
	if c.dateOrder == "" {
		c.dateOrder = DateOrder(c)
	}
	text := c.ID(row)
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && seconds >= 1e8 && seconds < 5e9 {
		return time.Unix(seconds, 0).UTC(), nil
	}
	return ParseDate(text, c.dateOrder)
}

// Date reads a cell as a day, with day and month in the order that its column proves.
func (c *Column) Date(row int) (time.Time, error) {
	date, err := c.date(row)
	if err != nil {
		return date, c.Fault(row, err.Error())
	}
	return date, nil
}

// Year reads the year of a date, or a year that stands alone.
func (c *Column) Year(row int) (int, error) {
	if year, err := strconv.Atoi(c.ID(row)); err == nil && year >= 1800 && year < 2200 {
		return year, nil
	}
	date, err := c.date(row)
	if errors.Is(err, ErrNoDate) {
		return 0, c.Fault(row, err.Error())
	}
	return date.Year(), nil
}
