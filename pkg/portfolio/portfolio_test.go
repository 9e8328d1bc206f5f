package portfolio

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func logUniform(r *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, r.Float64())
}

func mustNew(t testing.TB, items []Item) *Problem {
	t.Helper()
	p, err := New(items)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// randomItems has unit costs from a cent to millions, and every kind of item.
func randomItems(r *rand.Rand, n int) (items []Item, value float64) {
	riskless, floors := r.IntN(3) == 0, r.IntN(2) == 0
	for i := range n {
		q := logUniform(r, 0.1, 1e5)
		item := Item{Quantity: q, Expected: q * (0.5 + r.Float64()), Variance: math.Pow(q*logUniform(r, 1e-3, 2), 2), Cost: logUniform(r, 0.01, 1e6)}
		if r.IntN(5) == 0 {
			item.Expected = q
		}
		if riskless && r.IntN(8) == 0 {
			item.Variance = 0
		}
		if floors {
			item.Minimum, item.Fixed = item.Cost*r.Float64(), i > 0 && r.IntN(10) == 0
		}
		items, value = append(items, item), value+q*item.Cost
	}
	return items, value
}

// randomMaxima caps about that share of the items, near their cost.
func randomMaxima(r *rand.Rand, items []Item, share float64) []float64 {
	maxima := slices.Repeat([]float64{math.Inf(1)}, len(items))
	for i, item := range items {
		if r.Float64() < share {
			maxima[i] = item.Minimum + item.Cost*logUniform(r, 0.3, 3)
		}
	}
	return maxima
}

func mustBound(t testing.TB, items []Item, maxima []float64) *Problem {
	t.Helper()
	p, err := NewBounded(items, maxima)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// TestOptimalityConditions checks those of Karush, Kuhn and Tucker, which suffice for a concave problem.
func TestOptimalityConditions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for round := range 24_000 {
		items, value := randomItems(r, int(logUniform(r, 1, 1001)))
		maxima := randomMaxima(r, items, []float64{0, 0.05, 0.5, 1}[r.IntN(4)])
		p := mustBound(t, items, maxima)
		score, efficiency, riskAversion := p.LowestScore()+value*logUniform(r, 1e-4, 3), 0.5+r.Float64(), logUniform(r, 1e-4, 1e4)/value
		switch round % 20 {
		case 0:
			riskAversion = 0
		case 1:
			score = p.LowestScore()
		}
		score = min(score, p.HighestScore())
		bids := make([]float64, len(items))
		s, err := p.Solve(score, efficiency, riskAversion, bids)
		if err != nil {
			t.Fatal(round, err)
		}
		total := 0.0
		for i, item := range items {
			total += item.Quantity * bids[i]
			curvature := riskAversion * item.Variance / item.Quantity
			gain := item.Expected/item.Quantity - curvature*(bids[i]-efficiency*item.Cost) - s.ByScore
			slack := 1e-10 * (1 + math.Abs(s.ByScore) + curvature*(bids[i]+item.Cost))
			switch {
			case bids[i] < item.Minimum, bids[i] > maxima[i], item.Fixed && bids[i] != item.Minimum:
				t.Fatalf("round %d: item %+v is bid at %v", round, item, bids[i])
			case !item.Fixed && (bids[i] < maxima[i] && gain > slack || bids[i] > item.Minimum && gain < -slack):
				t.Fatalf("round %d: item %+v at %v would gain %v", round, item, bids[i], gain)
			}
		}
		if math.Abs(total-score) > 1e-11*score {
			t.Fatalf("round %d: the bids add up to %v, not %v", round, total, score)
		}
	}
}

func TestTwoItemExample(t *testing.T) {
	p := mustNew(t, []Item{{Quantity: 10, Expected: 12, Variance: 2, Cost: 8}, {Quantity: 20, Expected: 16, Variance: 1, Cost: 12}})
	for score, want := range map[float64][]float64{500: {47.7778, 1.1111, 87.9778}, 1000: {53.3333, 23.3333, 495.2}} {
		bids := make([]float64, 2)
		s, err := p.Solve(score, 1.5, 0.05, bids)
		if got := append(slices.Clone(bids), s.CertaintyEquivalent); err != nil || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 }) {
			t.Errorf("score %v: got %v, %v, want %v", score, got, err, want)
		}
	}
}

// bridge is a project of 76 items, whose bids skew more as spread grows.
func bridge(r *rand.Rand, spread float64) (items []Item, value float64) {
	for range 76 {
		q := logUniform(r, 1, 1000)
		items = append(items, Item{Quantity: q, Expected: q * (1 + spread*r.NormFloat64()), Variance: q * q * (0.1 + r.Float64()), Cost: logUniform(r, 1e3, 1e5) / q})
		value += q * items[len(items)-1].Cost
	}
	return items, value
}

func TestDerivativesMatchDifferences(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for round := range 60 {
		items, value := bridge(r, 0.2)
		items[0].Fixed, items[0].Minimum = true, items[0].Cost
		if round%2 == 0 {
			items[1].Variance = 0
		}
		maxima := randomMaxima(r, items, []float64{0, 0.2, 0.2}[round%3])
		if round%6 == 2 { // a tier of three, of which one fills up
			items[1].Expected, maxima[1] = items[1].Quantity, items[1].Cost/100
			for i := 2; i < 4; i++ {
				items[i].Expected, items[i].Variance, maxima[i] = items[i].Quantity, 0, math.Inf(1)
			}
		}
		p, at := mustBound(t, items, maxima), [3]float64{1.1 * value, 1.05, 6e-5}
		solve := func(x [3]float64) (Solution, []float64) {
			bids := make([]float64, len(items))
			s, _ := p.Solve(x[0], x[1], x[2], bids)
			return s, bids
		}
		s, bids := solve(at)
		slopes := make([]Slope, len(items))
		p.Slopes(s, bids, slopes)
		for k := range at {
			const step = 1e-7
			up, down := at, at
			up[k], down[k] = at[k]*(1+step), at[k]*(1-step)
			above, high := solve(up)
			below, low := solve(down)
			check := func(what string, exact [3]float64, difference, scale float64) {
				if math.Abs(exact[k]*at[k]-difference/(2*step)) > 1e-5*scale {
					t.Fatalf("round %d, %s in argument %d: %v, by differences %v", round, what, k, exact[k]*at[k], difference/(2*step))
				}
			}
			check("value", [3]float64{s.ByScore, s.ByEfficiency, s.ByRiskAversion}, above.CertaintyEquivalent-below.CertaintyEquivalent, value/100)
			for i, slope := range slopes {
				check(fmt.Sprint("bid ", i), [3]float64{slope.ByScore, slope.ByEfficiency, slope.ByRiskAversion}, high[i]-low[i], items[i].Cost+bids[i])
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, items := range [][]Item{nil, {{Quantity: 0}}, {{Quantity: 1, Variance: -1}}, {{Quantity: 1, Cost: math.NaN()}}, {{Quantity: 1, Fixed: true}}} {
		if _, err := New(items); err == nil {
			t.Errorf("%+v was accepted", items)
		}
	}
	p, bids := mustNew(t, []Item{{Quantity: 2, Expected: 2, Variance: 1, Cost: 1, Minimum: 3}}), make([]float64, 1)
	if _, err := p.Solve(5, 1, 1, bids); !errors.Is(err, ErrInfeasible) {
		t.Errorf("a score below the minimum gave %v", err)
	}
	if _, err := p.Solve(7, 1, -1, bids); err == nil {
		t.Error("negative risk aversion was accepted")
	}
	items := []Item{{Quantity: 2, Expected: 2, Variance: 1, Cost: 1, Minimum: 3}}
	for _, maxima := range [][]float64{nil, {2}, {3}, {math.NaN()}} {
		if _, err := NewBounded(items, maxima); err == nil {
			t.Errorf("the maxima %v were accepted", maxima)
		}
	}
	if _, err := mustBound(t, items, []float64{4}).Solve(9, 1, 1, bids); !errors.Is(err, ErrInfeasible) {
		t.Errorf("a score above the maximum gave %v", err)
	}
}

func TestSolveAllocatesNothing(t *testing.T) {
	items, value := bridge(rand.New(rand.NewPCG(3, 3)), 0.3)
	p, capped := mustNew(t, items), mustBound(t, items, randomMaxima(rand.New(rand.NewPCG(3, 3)), items, 0.3))
	bids, slopes := make([]float64, len(items)), make([]Slope, len(items))
	if n := testing.AllocsPerRun(10, func() {
		s, _ := p.Solve(value, 1, 6e-5, bids)
		p.Slopes(s, bids, slopes)
		s, _ = capped.Solve(value, 1, 6e-5, bids)
		capped.Slopes(s, bids, slopes)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// BenchmarkSolve takes 256 projects in turn, so that branches cannot be learnt.
func BenchmarkSolve(b *testing.B) {
	for _, c := range []struct {
		name                  string
		spread, score, capped float64
	}{{"interior", 0.001, 1.1, 0}, {"interior capped", 0.001, 1.1, 0.05}, {"bounds", 0.3, 1, 0}, {"bounds capped", 0.3, 1, 0.05}, {"bounds half capped", 0.3, 1, 0.5}} {
		b.Run(c.name, func(b *testing.B) {
			r := rand.New(rand.NewPCG(4, 4))
			var problems [256]*Problem
			var scores [256]float64
			bids, zeros := make([]float64, 76), 0
			for i := range problems {
				items, value := bridge(r, c.spread)
				problems[i], scores[i] = mustBound(b, items, randomMaxima(r, items, c.capped)), c.score*value
				_, _ = problems[i].Solve(scores[i], 1, 6e-5, bids)
				zeros += 76 - len(slices.DeleteFunc(slices.Clone(bids), func(bid float64) bool { return bid == 0 }))
			}
			for i := 0; b.Loop(); i++ {
				_, _ = problems[i%256].Solve(scores[i%256], 1, 6e-5, bids)
			}
			b.ReportMetric(float64(zeros)/256, "zero-bids")
		})
	}
}
