package sealed

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func solveText(t *testing.T, text string) (*solved, error) {
	t.Helper()
	dir := t.TempDir()
	for name, table := range map[string]string{"flat.csv": "cost,density\n0,3\n0.4,3\n1,3\n", "cdf.csv": "Cost;CDF\n0;0\n0,25;0,25\n1;1\n", "hole.csv": "cost,density\n0,1\n0.5,0\n1,1\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(table), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	file, err := settings.Parse(filepath.Join(dir, "spec.toml"), []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	solution, err := (&solver{Points: 5}).Solve(t.Context(), file)
	if err != nil {
		return nil, err
	}
	return solution.(*solved), nil
}

func TestSolveTwoUniformBidders(t *testing.T) {
	const two = "[[type]]\nbidders = 2\ncost = "
	none := math.NaN()
	procurement := []float64{0.5, 0.625, 0.75, 0.875, 1}
	for text, want := range map[string]struct {
		bids    []float64
		payment float64
	}{
		two + `{ family = "uniform" }`:                                                            {procurement, 2.0 / 3},
		two + `{ family = "legendre", psi = [0] }`:                                                {procurement, 2.0 / 3},
		two + `{ family = "table", file = "flat.csv" }`:                                           {procurement, 2.0 / 3},
		two + `{ family = "table", file = "cdf.csv" }`:                                            {procurement, 2.0 / 3},
		"reserve = 0.5\n" + two + `{ family = "uniform" }`:                                        {[]float64{0.375, 0.25 + 5.0/24, 0.5, none, none}, 11.0 / 24},
		"highest_wins = true\n" + two + `{ family = "uniform" }`:                                  {[]float64{0, 0.125, 0.25, 0.375, 0.5}, 1.0 / 3},
		"highest_wins = true\nreserve = 0.5\n" + two + `{ family = "beta", alpha = 1, beta = 1 }`: {[]float64{none, none, 0.5, 13.0 / 24, 0.625}, 5.0 / 12},
	} {
		got, err := solveText(t, text)
		if err != nil {
			t.Fatal(text, err)
		}
		if math.Abs(got.ExpectedPayment-want.payment) > 1e-7 || got.Doubts() != nil {
			t.Errorf("%s: payment %.8f, want %.8f; doubts %v", text, got.ExpectedPayment, want.payment, got.Doubts())
		}
		for i, bid := range got.Types[0].Bid {
			if (bid == nil) != math.IsNaN(want.bids[i]) || bid != nil && math.Abs(*bid-want.bids[i]) > 1e-7 {
				t.Errorf("%s: bid %d is not %v", text, i, want.bids[i])
			}
		}
	}
}

func TestSolveEveryFamily(t *testing.T) {
	for _, cost := range []string{
		`{ family = "normal", mu = 100, sigma = 10 }`, `{ family = "normal", mu = 1, sigma = 0.5, low = 0, high = 2 }`,
		`{ family = "lognormal", mu = 0, sigma = 0.3 }`, `{ family = "beta", alpha = 2, beta = 4 }`, `{ family = "beta", alpha = 0.7, beta = 0.8 }`,
	} {
		for _, top := range []string{"", "highest_wins = true\n"} {
			got, err := solveText(t, top+"[[type]]\ncost = "+cost+"\n[[type]]\nbidders = 2\nrisk_aversion = 0.5\ncost = "+cost)
			if err != nil || got.Regret > 1e-5 || math.Abs(got.AwardProbability-1) > 1e-5 {
				t.Errorf("%s%s: %+v, error %v", top, cost, got, err)
			}
		}
	}
}

// The payments and best bids are means of order statistics, by Simpson's rule.
func TestSolveHeavyTails(t *testing.T) {
	const sale = "highest_wins = true"
	for _, c := range []struct {
		head                    string
		bidders                 int
		sigma, payment, bestBid float64
	}{
		{sale, 2, 3, 3.051117, 89.89562}, {sale, 2, 2.75, 2.273823, 43.84553}, {sale, 2, 1, 0.7905621, 1.648721},
		{"", 2, 2, 13.61535, 7.388822}, {"", 3, 3, 7.700296, 3.051117}, {"reserve = 1e12", 2, 2, 13.61535, 7.388822},
	} {
		text := fmt.Sprintf("%s\n[[type]]\nbidders = %d\ncost = { family = 'lognormal', mu = 0, sigma = %v }",
			c.head, c.bidders, c.sigma)
		got, err := solveText(t, text)
		if err != nil || got.Doubts() != nil {
			t.Fatalf("%s: %+v, error %v", text, got, err)
		}
		best := got.Types[0].Bid[0]
		if c.head == sale {
			best = got.Types[0].Bid[4]
		}
		check.Relative(t, text+": the payment", got.ExpectedPayment, c.payment, 1e-6)
		check.Relative(t, text+": the best bid", *best, c.bestBid, 1e-6)
		check.Absolute(t, text+": the chance of winning", got.Types[0].WinProbability, 1, 1e-6)
	}
}

func TestBadSpecs(t *testing.T) {
	for text, want := range map[string]string{
		"":                      "no [[type]]",
		"[[type]]\nbidders = 2": "needs a cost",
		"[[type]]\ncost = { family = 'uniform' }":                                  "lone bidder",
		"[[type]]\ncost = { family = 'unifrom' }":                                  `did you mean "uniform"`,
		"[[type]]\ncost = { family = 'uniform', mu = 1 }":                          "has no mu",
		"[[type]]\ncost = { family = 'uniform', low = 2 }":                         "low must be below high",
		"[[type]]\ncost = { family = 'beta', alpha = 1 }":                          "positive alpha and beta",
		"[[type]]\ncost = { family = 'table', file = 'hole.csv' }":                 "line 3",
		"[[type]]\nbidders = 2\nrisk_aversion = 1\ncost = { family = 'uniform' }":  "below 1",
		"lineups = [[1, 1]]\n[[type]]\nbidders = 2\ncost = { family = 'uniform' }": "one count",
	} {
		if _, err := solveText(t, text); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want one about %q", text, err, want)
		}
	}
}
