package bids

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

type covariateKind int

const (
	undecided covariateKind = iota
	numeric
	categorical
)

// covariate is a Covariate while it is being read.
type covariate struct {
	Covariate
	column string
	log    bool
	kind   covariateKind
	levels *names
	role   role // reserveRole or estimateRole if it has no column of its own
}

var transformPattern = regexp.MustCompile(`^(?i)(log|factor)\((.+)\)$`)

func parseCovariates(options *Options, rules Rules) ([]*covariate, error) {
	var all []*covariate
	for _, group := range []struct {
		use   Use
		names []string
	}{{ScalesCosts, options.Covariates}, {ShapesCosts, options.ShapeCovariates}, {ForModel, rules.Numbers}} {
		for i, name := range group.names {
			name = strings.TrimSpace(name)
			c := &covariate{Covariate: Covariate{Name: name, Use: group.use}, column: name, levels: newNames(foldLabel), role: absent}
			if slices.Contains(group.names[:i], name) && group.use != ForModel {
				return nil, fmt.Errorf("%s %s is given twice; give it once", c.flag(), table.Quote(name))
			}
			if parts := transformPattern.FindStringSubmatch(name); parts != nil {
				c.column, c.log, c.kind = parts[2], strings.EqualFold(parts[1], "log"), categorical
			}
			if c.log || group.use == ForModel && c.kind != categorical {
				c.kind = numeric
			}
			all = append(all, c)
		}
	}
	return all, nil
}

func (c *covariate) flag() string {
	return map[Use]string{ScalesCosts: "--covariate", ShapesCosts: "--shape-covariate", ForModel: "the model"}[c.Use]
}

// fromRole lets log(estimate) work whatever the column's name, and where the
// estimate is a pseudo-bidder.
func (c *covariate) fromRole() role {
	for _, r := range []role{reserveRole, estimateRole} {
		if table.Fold(c.column) == r.String() && c.kind != categorical {
			return r
		}
	}
	return absent
}

// decideKind goes by the majority, so that a slip in a numeric column is an
// error and does not turn the column into categories.
func (c *covariate) decideKind(column *table.Column, rows int) {
	balance, seen := 0, false
	for row := 0; row < rows && c.kind == undecided; row++ {
		if !column.Missing(row) {
			if seen = true; column.Numeric(row) {
				balance++
			} else {
				balance--
			}
		}
	}
	if seen {
		if c.kind = numeric; balance <= 0 {
			c.kind = categorical
		}
	}
}

// value is a number, a provisional level, or NaN if the cell is missing.
func (c *covariate) value(column *table.Column, row int) (float64, error) {
	switch {
	case column.Missing(row) && (c.kind != categorical || !isCategoryNone(column.Text(row))):
		return math.NaN(), nil
	case c.kind == categorical:
		return float64(c.levels.number(column.ID(row))), nil
	case !column.Numeric(row) && !c.log && c.Use != ForModel:
		return 0, column.Fault(row, fmt.Sprintf("is not a number, unlike most of its column; correct it, or give factor(%s) for categories", c.column))
	}
	return column.Number(row)
}

// settleCovariates renumbers the levels that are in use in natural order.
func (r *reader) settleCovariates(d *Dataset) {
	for i, c := range r.covariates {
		if c.kind == categorical {
			texts := c.levels.texts()
			used := make([]bool, len(texts))
			for _, a := range d.Auctions {
				used[int(a.Covariates[i])] = true
			}
			var renumber []int
			c.Levels, renumber = sortUsed(texts, used)
			for _, a := range d.Auctions {
				a.Covariates[i] = float64(renumber[int(a.Covariates[i])])
			}
		}
		varies := slices.ContainsFunc(d.Auctions, func(a Auction) bool { return a.Covariates[i] != d.Auctions[0].Covariates[i] })
		if !varies && len(d.Auctions) > 1 && c.Use != ForModel {
			r.warn("constant_covariate", fmt.Sprintf("Covariate %s is the same in every auction, so its effect cannot be estimated", table.Quote(c.Name)), "")
		}
		d.Covariates = append(d.Covariates, c.Covariate)
	}
}

// sortUsed returns the used texts in natural order, and each one's new index.
func sortUsed(texts []string, used []bool) (sorted []string, renumber []int) {
	for i, text := range texts {
		if used[i] {
			sorted = append(sorted, text)
		}
	}
	slices.SortFunc(sorted, compareNatural)
	renumber = make([]int, len(texts))
	for i, text := range texts {
		renumber[i], _ = slices.BinarySearchFunc(sorted, text, compareNatural)
	}
	return sorted, renumber
}

// Regressor returns a covariate's value in each auction or, for a category, the
// indicator of one level. A number ignores level.
func (d *Dataset) Regressor(covariate, level int) (name string, values []float64) {
	c, values := d.Covariates[covariate], make([]float64, len(d.Auctions))
	for i, a := range d.Auctions {
		if c.Levels == nil {
			values[i] = a.Covariates[covariate]
		} else if int(a.Covariates[covariate]) == level {
			values[i] = 1
		}
	}
	if level < len(c.Levels) {
		return c.Name + "=" + c.Levels[level], values
	}
	return c.Name, values
}
