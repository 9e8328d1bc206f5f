package check

import (
	"math"
	"testing"
)

type recorder struct{ failed bool }

func (*recorder) Helper()                 {}
func (r *recorder) Errorf(string, ...any) { r.failed = true }

func TestWhatPassesAndWhatFails(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		check                func(T, string, float64, float64, float64) bool
		got, want, tolerance float64
		holds                bool
	}{
		{Absolute, 101, 100, 1, true}, {Absolute, 101, 100, 0.5, false},
		{Relative, -101, -100, 0.02, true}, {Relative, 0.002, 0.001, 0.5, false},
		{Absolute, nan, 1, 1, false}, {Absolute, 1, nan, 1, false}, {Absolute, 1, 1, nan, false},
		{Relative, 1, inf, 1, false}, {Absolute, 1, 2, inf, false},
	} {
		var r recorder
		if holds := c.check(&r, "x", c.got, c.want, c.tolerance); holds != c.holds || r.failed == holds {
			t.Errorf("%v against %v within %v: holds is %v, failed %v", c.got, c.want, c.tolerance, holds, r.failed)
		}
	}
}
