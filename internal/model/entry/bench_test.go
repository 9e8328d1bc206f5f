package entry

import (
	"os"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// BenchmarkCaltrans times the tasks of a fit and of a policy, on one core.
func BenchmarkCaltrans(b *testing.B) {
	const path = "../../../../shared/data/caltrans/caltransdata.csv"
	if _, err := os.Stat(path); err != nil {
		b.Skipf("%s is absent", path)
	}
	s := newStudy()
	s.Type, s.Potential, s.Preferences = "SmallBusinessPreference",
		map[string]string{"1": "SBplanholders", "0": "LBplanholders"}, map[string]float64{"1": 0.05}
	d := must(newDesign(s, must(s.Read([]string{path})).Clean.(*bids.Dataset)))
	in := estimateOf(b, d)
	b.Run("estimate", func(b *testing.B) {
		for b.Loop() {
			estimateOf(b, d)
		}
	})
	b.Run("replicate", func(b *testing.B) {
		resampler, out := must(bootstrap.NewResampler(d.Resampling(), 1)),
			make([]float64, 2*len(must(d.Statistics(in.Estimate))))
		for index := 1; b.Loop(); index++ {
			if err := in.Replicate(b.Context(), resampler.Replicate(index), out); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("50-preferences", func(b *testing.B) {
		rules := &maths.PolicyInput{Design: d, Draws: maths.Matrix{nil, in.Estimate}, Projects: d.AllProjects()}
		for level := range 50 {
			rules.Rules = append(rules.Rules, maths.Rule{Preference: maths.Pair{0, float64(level) / 100}})
		}
		for b.Loop() {
			evaluateRules(b, rules, 1)
		}
	})
}
