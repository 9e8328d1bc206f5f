package bootstrap

import (
	"math"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

func labels(units int, of func(unit int) int) (all []int) {
	for unit := range units {
		all = append(all, of(unit))
	}
	return all
}

func TestPoorDesignsAreDoubtedWithTheReason(t *testing.T) {
	const n = 200
	for want, c := range map[string]struct {
		design Design
		need   []int
	}{
		"only 2 clusters":        {design: Design{Units: n, Clusters: labels(n, func(i int) int { return i % 2 })}},
		"only 12 auctions":       {design: Design{Units: 12}},
		"count as 2 of one size": {design: Design{Units: n, Clusters: labels(n, func(i int) int { return min(i, 50) })}},
		"show 50% of":            {design: Design{Units: n, Strata: labels(n, func(i int) int { return i / 2 })}},
		"cannot vary enough":     {design: Design{Units: n, Strata: labels(n, func(i int) int { return min(i, 100) })}},
		"rare bids lie in only 2 of the clusters": {
			Design{Units: n, Clusters: labels(n, func(i int) int { return i / 5 })}, []int{0, 1, 2, 3, 4, 5, 6},
		},
		"": {Design{Units: n, Strata: labels(n, func(i int) int { return i % 4 })}, []int{0, 1, 2, 3, 4}},
	} {
		r, err := NewResampler(c.design, 1)
		if err != nil {
			t.Fatal(err)
		}
		got := strings.Join(append(r.Doubts(), r.Unmet(Need{"rare bids", c.need})...), "; ")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("the doubts are %q, want %q", got, want)
		}
	}
}

func TestReplicatesThatLoseOrNeverVaryAreDoubted(t *testing.T) {
	doubts := func(input testInput) string {
		return strings.Join(mustRun(t, &tasktest.Host{}, Design{Units: 50}, 100, input).Doubts(), "; ")
	}
	rare := normals(1, 50)
	rare.NeedsFirstUnit = true
	if got := doubts(rare); !strings.Contains(got, "lose what 1 of the estimates rest on") {
		t.Errorf("an estimate that rests on one unit gave %q", got)
	}
	if got := doubts(testInput{Columns: [][]float64{make([]float64, 50)}}); !strings.Contains(got, "the same") {
		t.Errorf("constant data gave %q", got)
	}
	if got := doubts(normals(2, 50)); got != "" {
		t.Errorf("sound data gave %q", got)
	}
}

func TestAnIntervalHoldsItsEstimate(t *testing.T) {
	stream := random.New(1, "test", 0, 0)
	for range 2000 {
		values := make([]float64, 2+stream.IntN(100))
		for i := range values {
			values[i] = stream.Float64() * stream.Float64()
		}
		estimate, plain := stream.Float64(), Summarize(math.NaN(), values)
		s := Summarize(estimate, values)
		if !(0 <= s.Lower && s.Lower <= estimate && estimate <= s.Upper && s.Upper <= 1) {
			t.Fatalf("%+v", s)
		}
		held := plain.Lower <= estimate && estimate <= plain.Upper
		if s.Lower > plain.Lower || s.Upper < plain.Upper || held && (s.Lower != plain.Lower || s.Upper != plain.Upper) {
			t.Fatalf("%+v became %+v", plain, s)
		}
	}
	if s := Summarize(10, []float64{4, 5, 6}); s.Lower != 4 || s.Upper != 11 || s.Centred() {
		t.Errorf("biased replicates gave %+v", s)
	}
}
