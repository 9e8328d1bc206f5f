// Package check compares numbers in tests. A miss marks the test as failed and lets it go on, and each function
// reports whether the check held. NaN and infinities fail, as a value or as a tolerance.
package check

import "math"

// T is the part of testing.TB that a check uses.
type T interface {
	Helper()
	Errorf(format string, args ...any)
}

// Absolute checks that |got − want| ≤ tolerance.
func Absolute(t T, what string, got, want, tolerance float64) bool {
	t.Helper()
	return Close(t, what, got, want, tolerance, 0)
}

// Relative checks that |got − want| ≤ tolerance·|want|.
func Relative(t T, what string, got, want, tolerance float64) bool {
	t.Helper()
	return Close(t, what, got, want, 0, tolerance)
}

// Close checks that |got − want| ≤ absolute + relative·|want|.
func Close(t T, what string, got, want, absolute, relative float64) bool {
	t.Helper()
	allowed := absolute + relative*math.Abs(want)
	if math.Abs(got-want) <= allowed && !math.IsInf(allowed, 1) {
		return true
	}
	t.Errorf("%s is %.10g, want %.10g within %.2g", what, got, want, allowed)
	return false
}
