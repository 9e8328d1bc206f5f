package entry

import (
	"os"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// BenchmarkCaltrans times the tasks of a fit and of a policy, on one core.
func BenchmarkCaltrans(b *testing.B) {
	const path = "../../../../shared/data/caltrans/caltransdata.csv"
	if _, err := os.Stat(path); err != nil {
		b.Skipf("%s is absent", path)
	}
	s := newStudy()
	s.Type, s.Potential, s.Preferences = "SmallBusinessPreference", map[string]string{"1": "SBplanholders", "0": "LBplanholders"}, map[string]float64{"1": 0.05}
	d := must(newDesign(s, must(s.Read([]string{path})).Clean.(*bids.Dataset)))
	in := estimateOf(b, d)
	b.Run("estimate", func(b *testing.B) {
		for b.Loop() {
			estimateOf(b, d)
		}
	})
	b.Run("replicate", func(b *testing.B) {
		resampler, out := must(bootstrap.NewResampler(d.resampling(), 1)), make([]float64, 2*len(must(d.statistics(in.Estimate))))
		for index := 1; b.Loop(); index++ {
			if err := in.replicate(b.Context(), resampler.Replicate(index), out); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("50-preferences", func(b *testing.B) {
		policy := &policyInput{Design: d, Draws: matrix{nil, in.Estimate}, Projects: d.allProjects()}
		for level := range 50 {
			policy.Rules = append(policy.Rules, rule{Preference: pair{0, float64(level) / 100}})
		}
		for b.Loop() {
			evaluateRules(b, policy, 1)
		}
	})
}
