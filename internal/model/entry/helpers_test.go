package entry

import (
	"flag"
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

func evaluateRules(t testing.TB, in *maths.PolicyInput, draw int) maths.Matrix {
	return evaluateCells(t, in.Fill, len(in.Rules), draw)
}

func evaluateCells(t testing.TB, fill grid.Func, rules, draw int) (outcomes maths.Matrix) {
	t.Helper()
	cells := make([]grid.Cell, rules)
	outcomes = maths.NewMatrix(len(cells), maths.CellSize)
	for i := range cells {
		cells[i].Outcomes = outcomes[i]
	}
	if err := fill(t.Context(), draw, 0, cells); err != nil {
		t.Fatal(err)
	}
	for _, cell := range cells {
		if cell.Err != nil {
			t.Fatal(cell.Err)
		}
	}
	return outcomes
}

var samples = flag.Int("samples", 4, "data sets in each recovery study")

func meanAndError(values []float64) (mean, se float64) {
	return sample.Mean(values), math.Sqrt(sample.Variance(values) / float64(len(values)))
}

func estimateOf(t testing.TB, d *maths.Design) *maths.FitInput {
	in := &maths.FitInput{Design: d, Seed: 1, Pilot: must(d.RunPilot(t.Context()))}
	// A fit tries further starts in any case. To save time, these are tried only at need.
	var searches []maths.Search
	for start := range 5 {
		found, err := in.SearchFrom(t.Context(), start)
		searches = append(searches, maths.Search{Theta: found.X, Objective: found.Value, Converged: found.Converged})
		if best, _ := maths.BestSearch(searches); best.Converged {
			in.Estimate = best.Theta
			return in
		}
		t.Logf("start %d did not converge (%v), at %.3f", start+1, err, found.Value)
	}
	t.Error("no search converged")
	in.Estimate = must(maths.BestSearch(searches)).Theta
	return in
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
