package mcmc

import (
	"errors"
	"maps"
	"reflect"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

var programKind = Register("program/test", loadTestModel)

func TestResumeRefusesAnEditedModel(t *testing.T) {
	t.Setenv("LOWBID_CHECKPOINT_INTERVAL", "1ns")
	normal := func(edit func(x []float64) float64) *testModel {
		return oneBlock([]float64{0.3, 0.3}, differenced(func(x []float64) float64 { return edit(x) - (x[0]*x[0]+x[1]*x[1])/2 }))
	}
	unedited := func([]float64) float64 { return 0 }
	renamed, rescaled, longer := normal(unedited), normal(unedited), normal(unedited)
	renamed.names, longer.start = []string{"b", "a"}, make([]float64, 3)
	rescaled.quantities = func(x, out []float64) { out[1] = 1.001 * x[1] }
	edits := map[string]*testModel{
		"mean":     normal(func(x []float64) float64 { return 0.01 * x[0] }),
		"far tail": normal(func(x []float64) float64 { return -max(0, x[1]-2.3) }),
		"names":    renamed, "quantity": rescaled, "dimension": longer,
	}
	for _, sampler := range []string{NUTS, Population} {
		host := &tasktest.Host{}
		run := func(model *testModel, draws int) error {
			return host.RunJob(t.Context(), string(programKind), Settings{Seed: 1, Sampler: sampler, Draws: draws}.Encode(), inputOf(model))
		}
		host.CrashAfter = 7
		if err := run(normal(unedited), 300); !errors.Is(err, tasktest.ErrCrash) {
			t.Fatal(err)
		}
		host.CrashAfter = 0
		if err := run(edits["mean"], 300); !errors.Is(err, errChanged) {
			t.Errorf("%s, edited during the search: %v", sampler, err)
		}
		if err := run(normal(unedited), 300); err != nil {
			t.Fatal(err)
		}
		saved := maps.Clone(host.Snapshot.State)
		for name, model := range edits {
			if err := run(model, 350); !errors.Is(err, errChanged) || !reflect.DeepEqual(saved, host.Snapshot.State) {
				t.Errorf("%s, another %s: %v", sampler, name, err)
			}
		}
		// Another processor's rounding is no edit.
		if err := run(normal(func(x []float64) float64 { return 1e-9 * x[0] }), 350); err != nil {
			t.Error(err)
		}
	}
}
