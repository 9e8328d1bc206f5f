package firstprice

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

func TestLawsHaveUnitMassAndMatchTheirDraws(t *testing.T) {
	below := math.Inf(-1)
	for name, u := range map[string]law{
		"published":  publishedLaw(0.2),
		"flexible":   newLaw(lawParameters{0.7, 0.2, 0.2, 0.5}, 1, false),
		"log-normal": newLaw(lawParameters{0.3, 0.2, 0.2, below}, math.Inf(1), true),
		"split":      newLaw(lawParameters{0.3, 0.1, 0.3, below}, math.Inf(1), true),
		"cut":        newLaw(lawParameters{0.1, 0.1, 0.3, below}, 0, true),
	} {
		mass, drawn, rng := 0.0, 0.0, rand.New(rand.NewPCG(1, 1))
		u.expect([]float64{u.logOf(u.centre)}, func(_, weight float64) { mass += weight })
		const draws = 50000
		for range draws {
			drawn += u.draw(rng) / draws
		}
		if math.Abs(mass-1) > 1e-6 || math.Abs(drawn-u.mean()) > 4*0.45/math.Sqrt(draws) {
			t.Errorf("%s: mass %.8f, mean %.4f, mean of draws %.4f", name, mass, u.mean(), drawn)
		}
	}
	if u := newLaw(lawParameters{0.3, 0.2, 0.2, below}, math.Inf(1), true); math.Abs(u.mean()-math.Exp(0.32)) > 1e-6 {
		t.Errorf("the log-normal's mean is %.7f, want %.7f", u.mean(), math.Exp(0.32))
	}
}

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

func TestPriorDoubts(t *testing.T) {
	p, x := testPosterior(t, 5, variants["reserve"])
	f := &fitted{layout: p.layout, posterior: &mcmc.Result{Chains: make([][]mcmc.Draw, 1)}}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		at := slices.Clone(x)
		at[p.risk], at[p.risk+1], at[p.law] = probit(rng.Float64()), 2.3+rng.NormFloat64()/4, -2.5+rng.NormFloat64()/2
		f.posterior.Chains[0] = append(f.posterior.Chains[0], mcmc.Draw{Position: at})
	}
	doubts := f.priorDoubts()
	for i, want := range []string{"risk_aversion[a] is nearly as wide", "risk_aversion[b] piles up at its upper", "sigma_u piles up at 0"} {
		if len(doubts) != 3 || !strings.Contains(doubts[i], want) {
			t.Fatalf("doubts %q lack %q", doubts, want)
		}
	}
}

func TestABidAtTheReserveCountsAsRounded(t *testing.T) {
	data := madeUpData(5)
	data.Auctions[0].Reserve, data.Auctions[0].Bids[0].Amount, data.Auctions[0].Bids[1].Amount = 5e5, 431000, 5e5
	d, err := newDesign(newStudy(), data)
	if err != nil || d.Auctions[0].Bids[1] != 0.999 {
		t.Errorf("bids %v, error %v", d.Auctions[0].Bids, err)
	}
}
