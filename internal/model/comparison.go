package model

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Comparison sets policy settings against the status quo, draw by draw.
type Comparison struct {
	// Keys name the columns that identify a setting. The first is "value".
	Keys []string
	// Settings has, for each setting, a cell for each key.
	Settings [][]any
	// StatusQuo is an index into Settings.
	StatusQuo int
	// Outcomes names the outcomes. The first is "payment".
	Outcomes []string
	// Draws returns an outcome under every draw, with NaN where the cell
	// failed. A grid.Result's Outcome method will do.
	Draws func(setting, outcome int) []float64
	// Estimate, unless nil, takes the place of the draws' mean, as for a bootstrap.
	Estimate func(setting, outcome int) float64
	// Sale means that the payment is received, so "cheaper" is higher.
	Sale bool
}

// UseReplicates takes Draws and Estimate from a grid whose first draw is the
// estimate, and whose others are bootstrap replicates.
func (c *Comparison) UseReplicates(cells *grid.Result) {
	c.Draws = func(setting, outcome int) []float64 { return cells.Outcome(setting, outcome)[1:] }
	c.Estimate = func(setting, outcome int) float64 { return cells.At(0, setting, outcome) }
}

// Failed counts the draws under which a setting has no payment.
func (c Comparison) Failed(setting int) int {
	draws := c.Draws(setting, 0)
	return len(draws) - len(sample.Known(draws))
}

func (c Comparison) summarize(values []float64) sample.Summary {
	if c.Estimate != nil {
		return sample.SummarizeReplicates(values)
	}
	return sample.Summarize(values)
}

// Level describes an outcome over the draws that did not fail.
func (c Comparison) Level(setting, outcome int) sample.Summary {
	level := c.summarize(sample.Known(c.Draws(setting, outcome)))
	if c.Estimate != nil {
		level.Mean = c.Estimate(setting, outcome)
	}
	return level
}

// Change describes an outcome's paired difference from the status quo.
func (c Comparison) Change(setting, outcome int) sample.Summary {
	change := c.summarize(c.differences(setting, outcome))
	if c.Estimate != nil {
		change.Mean = c.Estimate(setting, outcome) - c.Estimate(c.StatusQuo, outcome)
	}
	return change
}

func (c Comparison) differences(setting, outcome int) []float64 {
	differences := slices.Clone(c.Draws(setting, outcome))
	for draw, before := range c.Draws(c.StatusQuo, outcome) {
		differences[draw] -= before
	}
	return sample.Known(differences)
}

func (c Comparison) toBuyer(change float64) float64 {
	if c.Sale {
		return -change
	}
	return change
}

// ChanceCheaper returns the share of draws under which a setting pays less than
// the status quo, by more than rounding.
func (c Comparison) ChanceCheaper(setting int) float64 {
	differences, cheaper := c.differences(setting, 0), 0.0
	rounding := 1e-9 * math.Abs(c.Level(c.StatusQuo, 0).Mean)
	for _, difference := range differences {
		if c.toBuyer(difference) < -rounding {
			cheaper++
		}
	}
	return cheaper / float64(len(differences))
}

// Cheapest returns the setting with the lowest expected payment. It is the
// status quo unless another is cheaper. A setting that failed under more than
// one draw in twenty is passed over, since its mean may leave out the worst.
func (c Comparison) Cheapest() int {
	best, lowest := c.StatusQuo, -1e-9*math.Abs(c.Level(c.StatusQuo, 0).Mean)
	for setting := range c.Settings {
		differences := c.differences(setting, 0)
		if change := c.toBuyer(c.Change(setting, 0).Mean); change < lowest && 20*len(differences) >= 19*len(c.Draws(setting, 0)) {
			best, lowest = setting, change
		}
	}
	return best
}

// Table has a row for each setting: its keys, each outcome and its change with
// their intervals, the chance of being cheaper, and the failed draws.
func (c Comparison) Table() Table {
	table := Table{Columns: slices.Clone(c.Keys)}
	for _, name := range c.Outcomes {
		for _, column := range []string{name, name + "_change"} {
			table.Columns = append(table.Columns, column, column+"_q2.5", column+"_q97.5")
		}
	}
	chance := "chance_cheaper"
	if c.Sale {
		chance = "chance_higher"
	}
	table.Brief = append(slices.Clone(table.Columns[:len(c.Keys)+4]), chance)
	table.Columns = append(table.Columns, chance, "status_quo", "failed_draws")
	for setting, keys := range c.Settings {
		row := slices.Clone(keys)
		for outcome := range c.Outcomes {
			for _, s := range []sample.Summary{c.Level(setting, outcome), c.Change(setting, outcome)} {
				row = append(row, s.Mean, s.Lower, s.Upper)
			}
		}
		table.Rows = append(table.Rows, append(row, c.ChanceCheaper(setting), setting == c.StatusQuo, c.Failed(setting)))
	}
	return table
}
