package auctionspec

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/table"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

var tableColumns = []string{"cost", "value", "density", "cdf"}

// readTable reads ascending costs, or values, beside a density or a cdf.
func readTable(path string) (distribution dist.Distribution, _ error) {
	known := func(name string) bool { return slices.Contains(tableColumns, table.Fold(name)) }
	err := table.Read(path, table.Options{Known: known}, func(t *table.Table) error {
		find := func(names ...string) *table.Column {
			for position, name := range t.Header {
				if column := t.Column(position); slices.Contains(names, table.Fold(name)) {
					column.Amounts = true
					return column
				}
			}
			return nil
		}
		values, heights := find("cost", "value"), find("density", "cdf")
		if values == nil || heights == nil || t.Len() < 3 {
			return fmt.Errorf("%s needs a column named cost, one named density or cdf, and at least three rows", path)
		}
		cumulative := table.Fold(heights.Name) == "cdf"
		x, err := readColumn(values, t.Len(), true)
		if err != nil {
			return err
		}
		y, err := readColumn(heights, t.Len(), cumulative)
		switch {
		case err != nil:
			return err
		case cumulative && (math.Abs(y[0]) > 1e-6 || math.Abs(y[len(y)-1]-1) > 1e-6):
			return fmt.Errorf("%s: the cdf must run from 0 to 1", path)
		case cumulative:
			distribution = dist.NewCumulativeTable(x, y)
			return nil
		}
		for row, density := range y {
			if density < 0 || density == 0 && row > 0 && row < len(y)-1 {
				return heights.Fault(row, "must be positive; only the first and the last density may be 0")
			}
		}
		distribution = dist.NewDensityTable(x, y)
		return nil
	})
	return distribution, err
}

func readColumn(column *table.Column, rows int, rising bool) ([]float64, error) {
	numbers := make([]float64, rows)
	for row := range numbers {
		x, err := column.Number(row)
		switch {
		case err != nil:
			return nil, err
		case math.IsNaN(x):
			return nil, column.Fault(row, "is missing; fill it in or remove the row")
		case rising && row > 0 && x <= numbers[row-1]:
			return nil, column.Fault(row, "must be above the value in the row before")
		}
		numbers[row] = x
	}
	return numbers, nil
}
