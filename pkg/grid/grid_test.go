package grid

import (
	"bytes"
	"context"
	"errors"
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

// testKind gives each cell its indices and the start of its run. Draw 7 fails
// altogether, and setting 2 under every fifth draw.
var testKind = Register("test", func([]byte) (Func, error) {
	return func(_ context.Context, draw, first int, cells []Cell) error {
		for i := range cells {
			copy(cells[i].Outcomes, []float64{float64(draw), float64(first + i), float64(first)})
			if first+i == 2 && draw%5 == 4 {
				cells[i].Err = errors.New("no equilibrium")
			}
		}
		if draw == 7 {
			return errors.New("bad draw")
		}
		return nil
	}, nil
})

var testPlan = Plan{Draws: 200, Settings: 7, Outcomes: 3, Run: 3}

func finish(t *testing.T, host *tasktest.Host, plan Plan) *tasktest.Host {
	t.Helper()
	if err := host.RunJob(t.Context(), string(testKind), plan.Encode(), nil); err != nil {
		t.Fatal(err)
	}
	return host
}

func checkTestPlan(t *testing.T, result *Result, err error) {
	t.Helper()
	if err != nil || result.Plan != testPlan {
		t.Fatalf("%+v: %v", result, err)
	}
	for setting := range testPlan.Settings {
		for draw, got := range result.Outcome(setting, 0) {
			failed := draw == 7 || setting == 2 && draw%5 == 4
			if result.Failed(draw, setting) != failed || math.IsNaN(got) != failed || !failed &&
				(got != float64(draw) || result.At(draw, setting, 1) != float64(setting) || result.At(draw, setting, 2) != float64(setting/3*3)) {
				t.Fatalf("draw %d, setting %d is wrong", draw, setting)
			}
		}
	}
	if result.Failures(0) != 1 || result.Failures(2) != 41 || result.FirstFailure != "no equilibrium" {
		t.Errorf("%d and %d failures, first %q", result.Failures(0), result.Failures(2), result.FirstFailure)
	}
}

func TestEveryCellLandsInItsPlace(t *testing.T) {
	for _, workers := range []int{1, 2, 300} {
		result, err := Read(finish(t, &tasktest.Host{Workers: workers}, testPlan).Snapshot)
		checkTestPlan(t, result, err)
	}
}

func TestPartsMakeUpTheWhole(t *testing.T) {
	early, late := testPlan, testPlan
	early.Draws, late.FirstDraw, late.Draws = 6, 6, 194
	first, second := finish(t, &tasktest.Host{}, early).Snapshot, finish(t, &tasktest.Host{}, late).Snapshot
	result, err := Read(first, second)
	checkTestPlan(t, result, err)
	if _, err := Read(second, first); err == nil {
		t.Error("parts out of order were accepted")
	}
}

func TestCrashesChangeNoCell(t *testing.T) {
	t.Setenv("LOWBID_CHECKPOINT_INTERVAL", "1ns")
	host, crashes := &tasktest.Host{CrashAfter: 25}, 0
	for ; errors.Is(host.RunJob(t.Context(), string(testKind), testPlan.Encode(), nil), tasktest.ErrCrash); crashes++ {
		if _, err := Read(host.Snapshot); err == nil || crashes > 1000 {
			t.Fatalf("after %d crashes the grid reads as finished, or makes no progress", crashes)
		}
	}
	want := finish(t, &tasktest.Host{}, testPlan).Snapshot
	if crashes < 10 || !bytes.Equal(host.Snapshot.Streams[cellStream], want.Streams[cellStream]) {
		t.Errorf("the cells differ after %d crashes", crashes)
	}
}

func TestImpossiblePlansAreRefused(t *testing.T) {
	for _, plan := range []Plan{{}, {Draws: 1, Settings: 1000, Outcomes: 1e4}} {
		if new(tasktest.Host).RunJob(t.Context(), string(testKind), plan.Encode(), nil) == nil {
			t.Errorf("%+v was accepted", plan)
		}
	}
}
