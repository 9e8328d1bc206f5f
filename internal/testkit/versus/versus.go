// Package versus measures and records the comparisons of `make bench`.
//
// A comparison is a benchmark named BenchmarkVersus…, in bench/ or in a package's
// versus_test.go. It is run once, ignores b.N, and calls Record for each row.
// Only tests and bench/table import this package.
package versus

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"testing"
)

// RowsVariable names the file to which Record appends rows, as lines of JSON.
const RowsVariable = "LOWBID_BENCH_ROWS"

// Unit is what a row's two figures measure.
type Unit string

// Less is better in the times, and more in the rate.
const (
	CPUSeconds       Unit = "CPU"
	WallSeconds      Unit = "wall"
	ESSPerCoreSecond Unit = "ESS/core-s"
)

// Row is one piece of work, done by lowbid and by a baseline.
type Row struct {
	Work, Baseline string
	Unit           Unit
	Ours, Theirs   float64
	// The accuracy that each side reached, in a few words.
	OurAccuracy, TheirAccuracy string
	// Target is the least ratio wanted, or 0 if the row is only for information.
	Target float64
	// Absent says why the baseline has no figure.
	Absent string
}

// Ratio returns how many times better lowbid did than the baseline.
func (r Row) Ratio() float64 {
	if r.Unit == ESSPerCoreSecond {
		return r.Ours / r.Theirs
	}
	return r.Theirs / r.Ours
}

// Record logs a row, and adds it to the table of `make bench`.
func Record(tb testing.TB, row Row) {
	tb.Helper()
	tb.Log(row)
	path := os.Getenv(RowsVariable)
	if path == "" {
		return
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	if err != nil {
		tb.Fatal(err)
	}
	if err := errors.Join(json.NewEncoder(file).Encode(row), file.Close()); err != nil {
		tb.Fatal(err)
	}
}

// Need skips the benchmark, with a row that names the Debian package to install,
// unless the probe, a command and its arguments, succeeds.
func Need(tb testing.TB, row Row, debianPackage string, probe ...string) {
	tb.Helper()
	if exec.CommandContext(tb.Context(), probe[0], probe[1:]...).Run() != nil {
		row.Absent = "missing: apt-get install " + debianPackage
		Record(tb, row)
		tb.SkipNow()
	}
}
