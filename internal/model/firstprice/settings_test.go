package firstprice

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
)

func TestNoOutliersWithAReserveIsThePublishedModel(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*study)
		capped bool
		want   maths.Design
	}{
		"published": {func(s *study) { s.Outliers = 0 }, true, maths.Design{PriorScale: 1}},
		"asked":     {func(s *study) { s.Outliers, s.StrayBids = 0, "on" }, true, maths.Design{PriorScale: 1, Strays: true}},
		"reserve":   {func(*study) {}, true, maths.Design{Peaked: true, Pooled: true, Strays: true, SizeClasses: 2}},
		"estimate": {func(s *study) { s.Outliers, s.PriorScale = 0, 3 }, false,
			maths.Design{PriorScale: 3, Peaked: true, Pooled: true, Strays: true, Heavy: true, SizeClasses: 2}},
	} {
		s := newStudy()
		c.change(s)
		d, err := s.resolved(c.capped).model([]string{"a"}, 100)
		parts := func(d *maths.Design) string {
			return fmt.Sprint(d.PriorScale, d.Peaked, d.Pooled, d.Strays, d.Heavy, d.SizeClasses)
		}
		if err != nil || parts(d) != parts(&c.want) {
			t.Errorf("%s: %s, want %s; error %v", name, parts(d), parts(&c.want), err)
		}
	}
}

func TestRiskFlags(t *testing.T) {
	types := []string{"a", "b", "c"}
	s := &study{Risk: "by-type", FixedRisk: []string{"b=0"}, RiskPriors: []string{"0.3:0.1", "c=0.5:0.2"}}
	want := []maths.RiskPrior{{Mean: 0.3, SD: 0.1}, {Fixed: true}, {Mean: 0.5, SD: 0.2}}
	if got, err := s.riskPriors(types); err != nil || !slices.Equal(got, want) {
		t.Errorf("%v, %v; want %v", got, err, want)
	}
	for want, s := range map[string]study{
		"from 0 to 0.9": {FixedRisk: []string{"1"}},
		"0.3:0.1":       {RiskPriors: []string{"0.3"}},
		`"d"`:           {FixedRisk: []string{"d=0.1"}},
		"already set":   {FixedRisk: []string{"a=0.1"}, RiskPriors: []string{"a=0.1:1"}},
		"--risk common": {Risk: "common", FixedRisk: []string{"a=0.1"}},
		"at 0":          {Risk: "neutral", FixedRisk: []string{"0.1"}},
	} {
		if _, err := s.riskPriors(types); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one about %s", err, want)
		}
	}
}
