package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/versus"
	"github.com/lowbid-project/lowbid/pkg/portfolio"
)

const (
	// projects are taken in turn, so that neither side's branches can be learnt.
	projects, projectItems = 256, 76
	riskAversion           = 6e-5
)

// randomProject has bids that skew more, and so reach zero more often, as spread grows.
func randomProject(r *rand.Rand, spread float64) (items []portfolio.Item, value float64) {
	for range projectItems {
		q, worth := math.Pow(1000, r.Float64()), 1e3*math.Pow(100, r.Float64())
		items = append(items, portfolio.Item{Quantity: q, Expected: q * (1 + spread*r.NormFloat64()), Variance: q * q * (0.1 + r.Float64()), Cost: worth / q})
		value += worth
	}
	return items, value
}

func BenchmarkVersusQuadprog(b *testing.B) {
	const seconds = 1
	row := versus.Row{Work: "Portfolio", Baseline: "quadprog", Unit: versus.CPUSeconds, Target: 100}
	versus.Need(b, row, "r-cran-quadprog", "Rscript", "-e", "library(quadprog)")
	for _, c := range []struct{ spread, markup float64 }{{0.001, 1.1}, {0.3, 1}} {
		r := rand.New(rand.NewPCG(4, 4))
		problems, scores, input := make([]*portfolio.Problem, projects), make([]float64, projects), []float64{projects, projectItems, seconds}
		for i := range problems {
			items, value := randomProject(r, c.spread)
			var err error
			if problems[i], err = portfolio.New(items); err != nil {
				b.Fatal(err)
			}
			scores[i] = c.markup * value
			input = append(input, scores[i], riskAversion)
			for field := range 4 {
				for _, item := range items {
					input = append(input, [...]float64{item.Quantity, item.Expected, item.Variance, item.Cost}[field])
				}
			}
		}
		output, bids := versus.RunR(b, input, "baselines/quadprog.R"), make([]float64, projectItems)
		var difference, zeros float64
		for i, p := range problems {
			if _, err := p.Solve(scores[i], 1, riskAversion, bids); err != nil {
				b.Fatal(err)
			}
			for k, theirs := range output[1+i*projectItems:][:projectItems] {
				if difference = max(difference, math.Abs(bids[k]-theirs)/max(1, theirs)); bids[k] == 0 {
					zeros++
				}
			}
		}
		if !(difference < 1e-9) {
			b.Fatalf("unit bids differ by %g", difference)
		}
		row.Work = fmt.Sprintf("Portfolio: %d items, %.0f at their bound", projectItems, zeros/projects)
		row.OurAccuracy, row.TheirAccuracy = "exact", fmt.Sprintf("within %.0e of ours", difference)
		row.Theirs, row.Ours = output[0], versus.TimeEach(seconds, func() {
			for i, p := range problems {
				_, _ = p.Solve(scores[i], 1, riskAversion, bids)
			}
		})/projects
		versus.Record(b, row)
	}
}
