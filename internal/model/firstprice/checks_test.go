package firstprice

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

func TestKolmogorovSmirnov(t *testing.T) {
	few, many := []float64{1, 2, 2, 5}, []float64{0, 2, 3, 3, 4, 4.5, 6}
	if got, want := ksDistance(few, many), stat.KolmogorovSmirnov(few, nil, many, nil); math.Abs(got-want) > 1e-12 {
		t.Errorf("distance %g, want %g", got, want)
	}
	// 1.3581 is the 5% critical value of Kolmogorov's distribution.
	if p := ksPValue(0.13581, 200, 200); math.Abs(p-0.05) > 1e-5 {
		t.Errorf("p-value %g, want 0.05", p)
	}
}

func TestOnlyAMistypedEstimateIsOffScale(t *testing.T) {
	// A dear auction and a lone stray bid are no such mistake.
	set := bidSet{{0.9, 1.1}, {1, 40}, {86, 91}, {2.2, 2.4}, {0.8, 0.95}}
	if got, want := offScale(set), []bool{false, false, true, false, false}; !slices.Equal(got, want) {
		t.Errorf("off scale: %v, want %v", got, want)
	}
}

func TestPriorDoubts(t *testing.T) {
	p := maths.NewLayout(&maths.Design{Types: []string{"a", "b"}, Capped: true, Risk: "by-type", Heterogeneity: "normal", Terms: 5, PriorScale: 1})
	x := make([]float64, p.Dimension)
	f := &fitted{Layout: p, posterior: &mcmc.Result{Chains: make([][]mcmc.Draw, 1)}}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		at := slices.Clone(x)
		at[p.RiskAt], at[p.RiskAt+1], at[p.LawAt] = maths.Probit(rng.Float64()), 2.3+rng.NormFloat64()/4, -2.5+rng.NormFloat64()/2
		f.posterior.Chains[0] = append(f.posterior.Chains[0], mcmc.Draw{Position: at})
	}
	doubts := f.priorDoubts()
	for i, want := range []string{"risk_aversion[a] is nearly as wide", "risk_aversion[b] piles up at its upper", "sigma_u piles up at 0"} {
		if len(doubts) != 3 || !strings.Contains(doubts[i], want) {
			t.Fatalf("doubts %q lack %q", doubts, want)
		}
	}
}
