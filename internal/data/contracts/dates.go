package contracts

import (
	"math"
	"regexp"
	"strconv"
	"time"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

const secondsPerDay = 24 * 60 * 60

var (
	yearFirst = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:$|[ T])`)
	yearLast  = regexp.MustCompile(`^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?:$|[ T])`)
)

func dateParts(pattern *regexp.Regexp, text string) (parts [3]int, ok bool) {
	found := pattern.FindStringSubmatch(text)
	for i := 1; i < len(found); i++ {
		parts[i-1], _ = strconv.Atoi(found[i]) // digits
	}
	return parts, found != nil
}

// dateOrder returns the order of day and month that the columns prove, or "auto".
func dateOrder(rows int, columns ...*table.Column) string {
	for row := range rows {
		for _, column := range columns {
			if parts, ok := dateParts(yearLast, column.Text(row)); ok && parts[0] > 12 {
				return "day-first"
			} else if ok && parts[1] > 12 {
				return "month-first"
			}
		}
	}
	return "auto"
}

// date returns days since 1970, or NaN of an empty cell.
func (c *cursor) date(name, order string) float64 {
	if c.missing(name) {
		return math.NaN()
	}
	text := c.columns[name].Text(c.row)
	parts, ok := dateParts(yearFirst, text)
	year, month, day := parts[0], parts[1], parts[2]
	if !ok {
		parts, ok = dateParts(yearLast, text)
		if month, day, year = parts[0], parts[1], parts[2]; order == "day-first" {
			month, day = day, month
		}
		if ok && order == "auto" && month != day {
			c.reject(name, "could have the day or the month first; pass --dates month-first or --dates day-first")
		}
		if year < 70 {
			year += 2000
		} else if year < 100 {
			year += 1900
		}
	}
	if date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC); ok && date.Day() == day && int(date.Month()) == month {
		return dayOf(date)
	}
	for _, layout := range []string{"2-Jan-2006", "2-Jan-06", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "20060102"} {
		if date, err := time.Parse(layout, text); err == nil {
			return dayOf(date)
		}
	}
	c.reject(name, "is not a date; write dates as 2020-01-31")
	return math.NaN()
}

func dayOf(date time.Time) float64 { return float64(date.Unix() / secondsPerDay) }
func dateOf(day float64) time.Time { return time.Unix(int64(day)*secondsPerDay, 0).UTC() }
