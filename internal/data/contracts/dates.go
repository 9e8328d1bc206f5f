package contracts

import (
	"errors"
	"math"
	"time"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

const secondsPerDay = 24 * 60 * 60

// date returns days since 1970, or NaN of an empty cell.
func (c *cursor) date(name, order string) float64 {
	if c.missing(name) {
		return math.NaN()
	}
	date, err := table.ParseDate(c.columns[name].Text(c.row), order)
	switch {
	case errors.Is(err, table.ErrDateOrder):
		c.reject(name, "could have the day or the month first; pass --dates month-first or --dates day-first")
	case err != nil:
		c.reject(name, err.Error())
	default:
		return dayOf(date)
	}
	return math.NaN()
}

func dayOf(date time.Time) float64 { return float64(date.Unix() / secondsPerDay) }
func dateOf(day float64) time.Time { return time.Unix(int64(day)*secondsPerDay, 0).UTC() }
