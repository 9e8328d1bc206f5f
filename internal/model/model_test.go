package model

import (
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
