package model

import (
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

func TestRange(t *testing.T) {
	for text, want := range map[Range][]float64{
		"0:0.3:0.1": {0, 0.1, 0.2, 0.3}, "-1:0.9:1": {-1, 0}, "2:2:1": {2}, "0.9, 1.1": {0.9, 1.1}, "5": {5},
	} {
		if got, err := text.Values(); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s gave %v, %v", text, got, err)
		}
	}
	for _, text := range []Range{"", "1:2", "2:1:1", "0:1:0", "0:1:x", "0:inf:1", "0:1:1e-9", "0,5:1:1"} {
		if _, err := text.Values(); !usage.Is(err) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func TestComparisonPairsDrawsAndShowsFailures(t *testing.T) {
	payments := [][]float64{{10, 20, 30, 40}, {9, 19, 29, 41}, {5, 15, math.NaN(), math.NaN()}}
	c := Comparison{
		Keys: []string{"value"}, Settings: [][]any{{1.0}, {0.9}, {0.8}}, Outcomes: []string{"payment"},
		Draws: func(setting, _ int) []float64 { return payments[setting] },
	}
	if c.Cheapest() != 1 {
		t.Errorf("setting %d was chosen", c.Cheapest())
	}
	table := c.Table()
	for column, want := range map[string][]any{
		"payment": {25.0, 24.5, 10.0}, "payment_change": {0.0, -0.5, -5.0}, "payment_change_q2.5": {0.0, -1.0, -5.0},
		"chance_cheaper": {0.0, 0.75, 1.0}, "failed_draws": {0, 0, 2}, "status_quo": {true, false, false},
	} {
		for i, row := range table.Rows {
			if got := row[slices.Index(table.Columns, column)]; got != want[i] {
				t.Errorf("%s of setting %d is %v, want %v", column, i, got, want[i])
			}
		}
	}
}
